"""Sources that are down, slow or refuse the login; partial answers; reconnecting; stopping."""

import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from signal import SIGINT

import pytest

import mediator
from tests.federation.shop import MAPPINGS
from tests.federation.workspaces import open_workspace
from tests.support.answers import row_set
from tests.support.http_server import Reply, in_turn
from tests.support.soap_server import SoapServer
from tests.support.sparql_server import SparqlServer
from tests.support.workspaces import COMMAND, command_line, write

PASSWORD = "s3cret-w0rd"
REMOTE = """
?C[rating -> ?R] :- ?C[vat -> ?V], ?_:GetRating[vat -> ?V, grade -> ?R]@credit.
?C[tag -> ?T] :- ?C[card -> ?T] or ?C[rating -> ?T].
?C:Untagged :- ?C:Customer, not ?C[tag -> ?_].
code(?K) :- ?_[<urn:code> -> ?K]@places.
"""
SETTINGS = {"credit": 'not_found = ["NotFound"]\nretries = 1', "places": "retries = 0"}
CARDS = {("customer/1", "gold"), ("customer/3", "tin")}
SLOW = """
CREATE TABLE t (a INTEGER PRIMARY KEY); INSERT INTO t VALUES (1);
CREATE VIEW slow AS SELECT a FROM t, pg_sleep(60);
"""
SLEEPING = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'"


@pytest.fixture(scope="module")
def servers():
    with SoapServer() as credit, SparqlServer('<urn:de> <urn:code> "DE" .') as places:
        yield {"credit": credit, "places": places}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("failures")


@pytest.fixture(scope="module")
def m(servers, shop_database, folder):
    urls = {"credit": servers["credit"].wsdl, "places": servers["places"].url}
    urls = {name: url.replace("//", f"//ann:{PASSWORD}@") for name, url in urls.items()}
    with pytest.MonkeyPatch.context() as patch:
        for name in urls:
            patch.setenv(f"{name.upper()}_PASSWORD", PASSWORD)
        with open_workspace(
            folder, MAPPINGS + REMOTE, SETTINGS, shop=shop_database.url, **urls
        ) as connection:
            yield connection


@contextmanager
def answering(server, answer):
    """The server answers calls and queries differently for a while; it still serves its WSDL."""
    usual = server.answer
    server.answer = lambda request: (usual if "wsdl" in request.path else answer)(request)
    server.reset()
    server.abandoned.clear()
    try:
        yield usual
    finally:
        server.answer = usual


def wait_until(holds):
    end = time.monotonic() + 45
    while not holds():
        assert time.monotonic() < end
        time.sleep(0.02)


def assert_source_failed(outcome, name):
    assert (outcome.status, outcome.out) == (3, "")
    assert f"`{name}`" in outcome.err
    assert PASSWORD not in outcome.err and "Traceback" not in outcome.err


@pytest.mark.parametrize(
    ("name", "query"), [("credit", "?C[tag -> ?T]"), ("places", "?C[land -> ?K], code(?K)")]
)
@pytest.mark.parametrize("fault", ["down", "slow", "refused"])
def test_a_failing_service_is_named_with_status_3(m, servers, folder, capsys, name, query, fault):
    server = servers[name]
    faults = {"down": lambda _: None, "slow": server.stall, "refused": lambda _: Reply(f"no {PASSWORD}", 401)}
    with answering(server, faults[fault]):
        limit = "--timeout 3" * (fault == "slow")
        assert_source_failed(command_line(folder, capsys)(f"query {limit} '{query}'"), name)
    assert not any(PASSWORD in each.read_text() for each in folder.rglob("*.*") if each.is_file())


@pytest.mark.parametrize("fault", ["down", "slow", "refused"])
def test_a_failing_database_is_named_with_status_3(new_database, tmp_path, capsys, monkeypatch, fault):
    database = new_database("postgresql", SLOW)
    open_workspace(tmp_path, db=database.url).close()
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = {
            "down": f"postgresql://ann@127.0.0.1:{unheard.getsockname()[1]}/db",
            "slow": database.url,
            "refused": database.url.replace("//postgres", "//nobody"),
        }[fault]
        settings = f'kind = "sql"\nurl = "{url}"\npassword = "${{DB_PASSWORD}}"\ntimeout = 1\nretries = 0'
        write(tmp_path, {"connectors/db.toml": settings})
        assert_source_failed(command_line(tmp_path, capsys)("query '?_:slow[a -> ?A]@db'"), "db")


@pytest.mark.parametrize("is_slow", [False, True])
def test_a_partial_answer_has_what_the_others_gave(m, servers, is_slow):
    credit = servers["credit"]
    m.query("?- ?C[tag -> ?T].")
    with answering(credit, credit.stall if is_slow else lambda _: Reply(status=500)):
        result = m.query("?- ?C[tag -> ?T].", partial=True, timeout=3 if is_slow else None)
    assert (row_set(result), result.complete) == (CARDS, False)
    assert "incomplete: source `credit`" in result.warnings[-1]
    assert m.query("?- ?C[tag -> ?T].", partial=True).complete


@pytest.mark.parametrize(
    "query",
    [
        "?C:Untagged",
        "?C:Customer, not ?C:Untagged, not ?C[card -> ?_], ?C[vat -> ?_]",
        "?N := count{?_C | ?_C[tag -> ?_]}",
        "?C:Customer, ?N := count{?_T | ?C[rating -> ?_T]}",
        "?C:Customer, _optional(?C[rating -> ?R])",
        "?_[name -> ?N], ?N = max{?_M | ?_[name -> ?_M, rating -> ?_]}",
        "@{options[limit(2)]} ?- ?C:Untagged",
    ],
)
def test_nothing_is_negated_or_aggregated_over_a_gap(m, servers, query):
    credit = servers["credit"]
    with answering(
        credit, lambda request: Reply(status=500) if b"FR2" in request.body else credit.serve(request)
    ):
        result = m.query(query, partial=True)
    assert (list(result), result.complete) == ([], False)


def test_a_partial_answer_still_negates_and_aggregates_what_is_whole(m, servers):
    query = "?N := count{?_C | ?_C:Customer, not ?_C[card -> ?_]} or (code(?_K), ?N := _length(?_K))"
    with answering(servers["places"], lambda _: Reply(status=500)):
        assert row_set(m.query(query, partial=True)) == {(4,)}


def test_the_command_line_marks_a_partial_answer(m, servers, folder, capsys):
    with answering(servers["credit"], lambda _: Reply(status=500)):
        outcome = command_line(folder, capsys)("query --partial --format csv '?_[tag -> ?T]'")
    assert (outcome.status, sorted(outcome.out.split())) == (0, ["T", "gold", "tin"])
    assert "incomplete" in outcome.err


def test_a_passing_fault_is_tried_again(m, servers):
    credit = servers["credit"]
    with answering(credit, in_turn(Reply(status=503), credit.serve)):
        assert row_set(m.query("?- customer(1)[rating -> ?R].")) == {("A",)}
        assert len(credit.calls) == 2


def meeting(barrier, answer):
    def met(request):
        barrier.wait(30)
        return answer(request)

    return met


def test_requests_to_two_sources_overlap(m, servers):
    barrier, credit, places = threading.Barrier(2), *servers.values()
    with (
        answering(credit, meeting(barrier, credit.serve)),
        answering(places, meeting(barrier, places.forward)),
    ):
        assert row_set(m.query("?- customer(1)[rating -> ?X] or code(?X).")) == {("A",), ("DE",)}


def test_calls_of_one_operation_overlap(m, servers):
    credit = servers["credit"]
    with answering(credit, meeting(threading.Barrier(4), credit.serve)):
        assert len(m.query("?- ?C[rating -> ?R].")) == 3


def test_requests_to_two_databases_overlap(new_database, tmp_path):
    """Each view waits for a lock that the test gives up only when both are waiting."""
    script = "CREATE VIEW v AS SELECT {} AS a FROM pg_advisory_xact_lock_shared(1)"
    first, second = (new_database("postgresql", script.format(number)) for number in (1, 2))
    waiting = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'advisory'"
    with open_workspace(tmp_path, a=first.url, b=second.url) as m, ThreadPoolExecutor() as pool:
        with first.connect() as one, second.connect() as other:
            for each in (one, other):
                each.execute("SELECT pg_advisory_lock(1)")
            result = pool.submit(m.query, "?- ?_:v[a -> ?A]@a or ?_:v[a -> ?A]@b.")
            wait_until(lambda: len(first.rows(waiting)) == 2)
        assert row_set(result.result()) == {(1,), (2,)}


def test_one_sources_failure_stops_the_request_to_another(m, servers):
    credit, places = servers.values()

    def fail_once_both_are_asked(request):
        credit.wait_for(1)
        return Reply(status=500)

    m.query("?- customer(1)[rating -> ?X].")
    with answering(credit, credit.stall), answering(places, fail_once_both_are_asked):
        with pytest.raises(mediator.SourceError) as caught:
            m.query("?- customer(1)[rating -> ?X] or code(?X).")
        assert caught.value.source == "places"
        assert credit.abandoned.wait(20)


def test_an_interrupt_reaches_the_database(new_database, tmp_path):
    database = new_database("postgresql", SLOW)
    open_workspace(tmp_path, db=database.url).close()
    command = [*COMMAND, "-w", tmp_path, "query", "?_:slow[a -> ?A]@db"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        wait_until(lambda: database.rows(SLEEPING))
        process.send_signal(SIGINT)
        assert b"Traceback" not in process.communicate(timeout=30)[1]
    assert process.returncode == 130
    wait_until(lambda: not database.rows(SLEEPING))


def test_a_reader_that_leaves_early_ends_the_request(new_database, tmp_path):
    database = new_database("postgresql", "CREATE VIEW v AS SELECT generate_series(1, 2000000000) AS a")
    open_workspace(tmp_path, settings={"db": '[tables.v]\nprimary_key = ["a"]'}, db=database.url).close()
    command = [*COMMAND, "-w", tmp_path, "query", "--format", "csv", "?_:v[a -> ?A]@db"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert [process.stdout.readline() for _ in range(2)] == ["A\n", "1\n"]
        process.stdout.close()
        process.wait(40)
        assert "Traceback" not in process.stderr.read()
    busy = "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    wait_until(lambda: not database.rows(f"{busy} AND backend_type = 'client backend'"))


def test_a_lost_connection_is_replaced(new_database, tmp_path):
    database = new_database("postgresql", SLOW)
    others = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    with open_workspace(tmp_path, db=database.url) as m:
        for _ in range(2):
            assert row_set(m.query("?- ?_:t[a -> ?A]@db.")) == {(1,)}
            assert database.rows(f"SELECT pg_terminate_backend(pid, 10000) {others}")
