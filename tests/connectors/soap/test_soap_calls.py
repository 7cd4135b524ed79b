"""Calls to a spyne server, counted there."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from mediator.algebra.plans import select_from
from mediator.connectors.context import Context
from mediator.connectors.protocol import Selection
from mediator.connectors.soap import SoapConnector
from mediator.logic.errors import CancelledError, ModelError, SourceError
from tests.support.http_server import Reply, in_turn
from tests.support.soap_server import SoapServer
from tests.support.web_plans import batches, invoke, rows, soap

LOOKUPS = ["GetHistory", "GetJoined", "GetRate", "GetRating", "ListCurrencies"]
WORDS = {"word": [f"w{index}" for index in range(8)]}


class Service:
    def __init__(self, server, **settings):
        self.connector = soap(server.wsdl, **{"operations": LOOKUPS, "not_found": ["NotFound"], **settings})
        self.schema = self.connector.describe(Context())
        server.reset()

    def plan(self, operation, *paths):
        return invoke(self.schema, operation, *paths)

    def rows(self, operation, keys, *outputs, context=None):
        paths = [*(keys or ()), *outputs]
        return sorted(rows(self.connector, self.plan(operation, *paths), keys, context, only=paths))


@pytest.fixture
def server():
    with SoapServer() as running:
        yield running


@pytest.mark.parametrize("soap12", [False, True])
def test_one_call_for_each_input_in_both_versions(soap12):
    with SoapServer(soap12=soap12) as server:
        context = Context()
        found = Service(server).rows("GetRate", {"currency": ["USD", "XXX", "JPY"]}, "rate", context=context)
        assert found == [("JPY", Decimal("0.0061")), ("USD", Decimal("0.92"))]
        assert sorted(server.calls) == [("GetRate", "JPY"), ("GetRate", "USD"), ("GetRate", "XXX")]
        assert context.requests == {("credit", "GetRate(currency)"): 3}
        media_type = server.requests[0].headers.get_content_type()
        assert media_type == ("application/soap+xml" if soap12 else "text/xml")


def test_paths_follow_the_wsdl_for_a_wrapper_with_one_child_or_several(server):
    service = Service(server)
    assert [each.name for each in service.schema.operations["GetRate"].outputs] == ["rate"]
    assert service.rows("GetRate", {"currency": ["EUR"]}, "rate") == [("EUR", 1)]
    found = service.rows("GetRating", {"vat": ["DE1"]}, "grade", "since", "out_vat")
    assert found == [("DE1", "A", date(2023, 1, 1), "DE1")]


def test_nested_inputs_and_nested_repeated_outputs(server):
    keys = {"vat": ["US3", "FR2"], "period.first": [2022, 2000], "period.last": [2023, 2001]}
    paths = [f"history.Assessment.{each}" for each in ("year", "grade", "agency")]
    assert Service(server).rows("GetHistory", keys, *paths) == [
        ("US3", 2022, 2023, 2022, "A", "Acme"),
        ("US3", 2022, 2023, 2023, "B", "Acme"),
    ]


def test_objects_depend_only_on_the_call_and_the_position(server):
    def objects(vat, detail):
        plan = (service := Service(server)).plan("GetHistory", "vat", f"history.Assessment.{detail}")
        return rows(service.connector, plan, {"vat": [vat]}, only=["call", "history", "history.Assessment"])

    first = objects("DE1", "year")
    assert first == objects("DE1", "grade")
    assert len({each for row in first for each in row}) == 4
    assert {*first[0]}.isdisjoint(objects("FR2", "year")[0])


def test_two_fields_for_a_repeated_output_give_every_pair_from_one_call(server):
    assert len(set(Service(server).rows("ListCurrencies", None, "currency", "currency#2"))) == 16
    assert server.calls == [("ListCurrencies",)]


def test_two_fields_for_an_input_send_both_only_if_it_repeats(server):
    service = Service(server)
    assert service.rows("GetJoined", {"word": ["a"], "word#2": ["b"]}, "joined") == [("a", "b", "a|b")]
    keys = {"currency": ["EUR", "EUR"], "currency#2": ["EUR", "USD"]}
    assert service.rows("GetRate", keys, "rate") == [("EUR", "EUR", 1)]
    assert server.calls == [("GetJoined", "a", "b"), ("GetRate", "EUR")]


def test_text_stays_text(server):
    text, context = "</word><word>&amp; ]]> \"中文' 😀", Context()
    assert Service(server).rows("GetJoined", {"word": [text, "bell\a"]}, "joined", context=context) == [
        (text, text)
    ]
    assert "`GetJoined.word` was not sent" in context.warnings[0]


def test_invokes_of_one_query_share_their_calls_and_queries_share_the_limit(server):
    service, server.delay = Service(server, max_parallel=3), 0.1
    query = Context()
    with ThreadPoolExecutor() as pool:
        contexts = [query, query, Context()]
        found = list(
            pool.map(lambda each: service.rows("GetJoined", WORDS, "joined", context=each), contexts)
        )
    assert found == [[(each, each) for each in WORDS["word"]]] * 3
    assert (len(server.calls), server.peak) == (16, 3)
    assert len(service.rows("GetJoined", WORDS, context=query)) == 8
    assert len(server.calls) == 16


def test_closing_the_rows_stops_calling(server):
    service, context = Service(server, max_parallel=2), Context()
    server.answer = in_turn(
        lambda request: server.wait_for(2) or server.serve(request), server.stall, server.serve
    )
    running = batches(service.connector, service.plan("GetJoined", "word", "joined"), WORDS, context)
    next(running)
    running.close()
    assert server.abandoned.wait(10)
    assert len(server.calls) == 2
    # The query goes on, and repeats only the call that was cut off.
    assert len(service.rows("GetJoined", WORDS, "joined", context=context)) == 8
    assert len(server.calls) == 9


def test_a_call_goes_on_for_the_invoke_that_still_wants_it(server):
    service, query, release = Service(server), Context(), threading.Event()
    server.answer = lambda request: release.wait(20) and server.serve(request)
    first = query.branch()
    with ThreadPoolExecutor() as pool:
        dropped = pool.submit(service.rows, "GetJoined", {"word": ["a"]}, "joined", context=first)
        server.wait_for(1)
        kept = pool.submit(service.rows, "GetJoined", {"word": ["a", "b"]}, "joined", context=query)
        server.wait_for(2)
        first.cancel()
        assert isinstance(dropped.exception(10), CancelledError)
        release.set()
        assert kept.result(10) == [("a", "a"), ("b", "b")]
    assert len(server.calls) == 2


def test_a_server_that_accepts_and_never_answers_is_ended_by_the_deadline(server):
    service = Service(server)
    server.answer = server.stall
    with pytest.raises(SourceError, match="source `credit` failed: no answer within the query's"):
        service.rows("GetJoined", WORDS, "joined", context=Context(timeout=1))
    assert server.abandoned.wait(10)
    with pytest.raises(SourceError, match=r"no answer within 0\.2 s"):
        soap(server.wsdl, timeout=0.2).describe(Context())


def test_cancelling_ends_the_calls(server):
    service, context = Service(server), Context()
    server.answer = server.stall
    with ThreadPoolExecutor() as pool:
        running = pool.submit(service.rows, "GetJoined", WORDS, "joined", context=context)
        server.wait_for(4)
        context.cancel()
        assert isinstance(running.exception(10), CancelledError)
    assert server.abandoned.wait(10)
    assert len(server.requests) == 4


@pytest.mark.parametrize("soap12", [False, True])
def test_only_listed_faults_mean_not_found(soap12):
    with SoapServer(soap12=soap12) as server:
        for pattern in ("NotFound", "Sender.NotFound" if soap12 else "Client.NotFound", "no currency *"):
            assert Service(server, not_found=[pattern]).rows("GetRate", {"currency": ["XXX"]}, "rate") == []
        with pytest.raises(
            SourceError, match=r"HTTP [45]00 .* for `GetRate`: fault .*NotFound: no currency XXX"
        ):
            Service(server, not_found=["Found", "no company *"]).rows(
                "GetRate", {"currency": ["XXX"]}, "rate"
            )
        assert len(server.calls) == 1


@pytest.mark.parametrize("status", [200, 401, 404])
def test_an_html_page_is_a_failure_with_its_status(server, status):
    service = Service(server, not_found=["*"])
    server.answer = in_turn(
        Reply("<html><body>Not Found</body></html>", status, {"Content-Type": "text/html"})
    )
    with pytest.raises(SourceError, match=f"source `credit` failed: HTTP {status} "):
        service.rows("GetRate", {"currency": ["EUR"]}, "rate")


def test_a_passing_fault_is_retried(server):
    service = Service(server)
    server.answer = in_turn(Reply("busy", 503), server.serve)
    assert service.rows("GetRate", {"currency": ["EUR"]}, "rate") == [("EUR", 1)]


def test_an_operation_that_changes_data_is_described_but_never_called(server, tmp_path):
    draft = SoapConnector.draft("credit", server.wsdl.replace("//", "//ann:hunter2@"), Selection(), tmp_path)
    assert draft.settings == {
        "kind": "soap",
        "url": server.wsdl,
        "user": "ann",
        "password": "${CREDIT_PASSWORD}",
        "operations": LOOKUPS,
    }
    assert server.requests[0].headers["Authorization"] == "Basic YW5uOmh1bnRlcjI="
    assert "read as look-ups" in draft.notes[-2]
    assert "never called: DeleteRating" in draft.notes[-1]
    service = Service(server)
    plan = service.plan("DeleteRating", "vat")
    for attempt in (service.connector.refusal, lambda each: service.connector.prepare(each, ("vat",))):
        with pytest.raises(
            ModelError, match=r"`DeleteRating` .* not enabled.*`operations` in connectors/credit"
        ):
            attempt(plan)
    assert server.calls == []


def test_source_add_narrows_the_look_ups_but_never_widens_them(server, tmp_path):
    selection = Selection(include=("*Rat*",), exclude=("GetRate",))
    assert SoapConnector.draft("credit", server.wsdl, selection, tmp_path).settings["operations"] == [
        "GetRating"
    ]


def test_planning_is_offline_and_the_wsdl_is_read_once(server):
    plan = Service(server).plan("GetHistory", "vat", "period.first", "period.last")
    connector = soap(server.wsdl, operations=LOOKUPS)
    assert connector.prepare(plan, plan.inputs).text == "GetHistory(vat, period(first, last))"
    assert connector.refusal(select_from(plan)) is not None
    assert server.requests == []
    for _ in range(2):
        rows(connector, plan, {"vat": ["DE1"], "period.first": [1], "period.last": [2]})
    assert [each.method for each in server.requests] == ["GET", "POST", "POST"]


def test_a_plan_that_does_not_fit_the_wsdl_names_the_element(server):
    service = Service(server)
    with pytest.raises(ModelError, match=r"needs a value for the input `GetHistory\.period\.last`"):
        service.rows("GetHistory", {"vat": ["DE1"], "period.first": [1]})
    plan = service.plan("ListCurrencies", "currency")
    with pytest.raises(ModelError, match=r"no element `ListCurrencies\.code`.*source refresh credit"):
        rows(service.connector, replace(plan, fields=(replace(plan.fields[0], element="code"),)))
    assert server.calls == []


def test_check_reaches_the_endpoint_without_a_call(server):
    soap(server.wsdl).check(Context())
    assert (len(server.requests), server.calls) == (2, [])
    server.answer = in_turn(server.serve, Reply("", 401))
    with pytest.raises(SourceError, match="HTTP 401"):
        soap(server.wsdl).check(Context())
