"""Endpoints that cut, break off or otherwise spoil their replies."""

import json
import re
import time
from dataclasses import replace

import pytest

from mediator.algebra.expressions import condition
from mediator.algebra.plans import Mode, Select, Slice, Triples, select_from
from mediator.connectors.context import Context
from mediator.logic.errors import SourceError
from mediator.logic.names import XSD
from tests.support.http_server import Reply, in_turn
from tests.support.sparql_server import query_of
from tests.support.web_plans import ex, rows, sparql, triples

SIZES = select_from(Triples("places", ex("size")))


def numbered(count):
    return "".join(f":n{index} :size {index} ." for index in range(count))


def assert_all_there(connector, count):
    context = Context()
    found = rows(connector, SIZES, context=context)
    assert sorted(found, key=lambda row: row[1]) == [(ex(f"n{index}"), index) for index in range(count)]
    assert context.warnings == []


def results(*bindings):
    return Reply(json.dumps({"head": {"vars": ["s", "size"]}, "results": {"bindings": bindings}}))


def test_a_reply_cut_at_10000_rows_without_notice_is_paged(source, server):
    server.row_limit = 10_000
    assert_all_there(source(numbered(10_500)), 10_500)
    assert len(server.queries) == 4


@pytest.mark.parametrize(("count", "requests"), [(0, 1), (99, 1), (100, 2), (731, 1), (1001, 2)])
def test_a_complete_reply_is_checked_only_when_its_size_is_suspect(source, server, count, requests):
    assert_all_there(source(numbered(count)), count)
    assert len(server.queries) == requests


def test_an_odd_limit_is_found_through_the_setting_or_the_header(source, server):
    server.row_limit = 7
    assert_all_there(source(numbered(30), row_limit=7), 30)
    server.answer = lambda request: replace(server.forward(request), headers={"X-SPARQL-MaxRows": "7"})
    assert_all_there(source(numbered(30)), 30)


def test_paging_needs_no_offset_past_the_sort_limit(source, server):
    def sorts_at_most_100(request):
        query = query_of(request)
        if "ORDER BY" in query and sum(map(int, re.findall(r"(?:LIMIT|OFFSET) (\d+)", query))) > 100:
            return Reply("SR353: Sorted TOP clause specifies more than 100 rows to sort", 500)
        return server.forward(request)

    server.answer, server.row_limit = sorts_at_most_100, 100
    assert_all_there(source(numbered(450)), 450)


def test_batches_of_keys_and_limits_are_paged_too(source, server):
    connector = source("".join(f":n{index % 2} :size {index} ." for index in range(300)), batch_size=1)
    server.row_limit = 100
    assert sorted(rows(connector, SIZES, {"s": [ex("n0"), ex("n1")]}, only=["o"])) == list(zip(range(300)))
    assert len(set(rows(connector, Slice(SIZES, (), 250)))) == 250


def test_rows_that_share_a_page_key_are_not_lost(source, server):
    alike = "".join(f':n{index} :size "a", "a"@en, "a"@de .' for index in range(10))
    server.row_limit = 4
    context = Context()
    assert (len(rows(source(alike, row_limit=4), SIZES, context=context)), context.gaps) == (30, {})


def test_what_cannot_be_paged_is_marked_incomplete(source, server):
    server.row_limit = 100
    context = Context()
    assert len(rows(source("[] :size 1 ." * 150), SIZES, context=context)) == 100
    assert "paging found 100 of 150" in context.gaps["places"]

    server.answer = lambda request: (
        Reply("no", 400) if "SHA1" in query_of(request) else server.forward(request)
    )
    context = Context()
    assert len(rows(source(numbered(150)), SIZES, context=context)) == 100
    assert "may have been cut at 100 rows" in context.gaps["places"]


def test_an_endpoint_that_goes_down_while_paging_is_a_failure(source, server):
    server.row_limit = 100
    server.answer = in_turn(server.forward, Reply("", 503))
    with pytest.raises(SourceError, match="HTTP 503"):
        rows(source(numbered(150), retries=0), SIZES)


@pytest.mark.parametrize("sign", [{"status": 206}, {"headers": {"X-SQL-State": "S1TAT"}}])
def test_a_partial_reply_is_incomplete(source, server, sign):
    server.answer = lambda request: replace(server.forward(request), **sign)
    context = Context()
    assert len(rows(source(numbered(3)), SIZES, context=context)) == 3
    assert list(context.gaps) == ["places"]
    assert context.warnings[0].startswith("the answer is incomplete")


def test_blank_nodes_of_two_requests_or_sources_never_meet_and_are_never_sent_back(server):
    node = {"type": "bnode", "value": "b0"}
    server.answer = in_turn(results({"s": node, "size": node}))
    one, other, context = sparql(server.url), sparql(server.url), Context()
    found = [row for each in (one, one, other) for row in rows(each, SIZES, context=context)]
    assert all(s == o and s.value.startswith("_:") for s, o in found)
    assert len(set(found)) == 3
    assert rows(one, SIZES, {"s": [found[0][0]]}, context) == []
    assert (len(server.requests), context.warnings) == (3, [])


def test_retry_after_is_waited_for(source, server):
    server.answer = in_turn(Reply("", 429, {"Retry-After": "1"}), server.forward)
    connector, start = source(numbered(3)), time.monotonic()
    assert_all_there(connector, 3)
    assert time.monotonic() - start >= 1
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    "half", [lambda reply: {"break_after": 900}, lambda reply: {"body": reply.body[:900]}]
)
def test_the_half_of_a_body_that_breaks_off_is_dropped(source, server, half):
    def broken(request):
        reply = server.forward(request)
        return replace(reply, **half(reply))

    server.answer = in_turn(broken, server.forward)
    assert_all_there(source(numbered(20)), 20)
    server.answer = broken
    with pytest.raises(SourceError, match="broke off"):
        rows(source(numbered(20), retries=0), SIZES)


def test_a_query_too_long_for_get_is_sent_by_post(source, server):
    connector = source(numbered(120))
    assert len(rows(connector, SIZES, {"s": [ex("n1")]})) == 1
    assert len(rows(connector, SIZES, {"s": [ex(f"n{index}") for index in range(110)]})) == 110
    server.answer = lambda request: Reply("", 414) if request.method == "GET" else server.forward(request)
    assert len(rows(connector, SIZES, {"s": [ex("n1")]})) == 1
    assert [each.method for each in server.requests] == ["GET", "POST", "GET", "POST"]


def test_an_ill_formed_literal_gives_no_fact_and_a_warning(source):
    connector = source(':a :size 1, "big"^^xsd:integer ; :kind 0 . :b :size "x"^^xsd:date ; :kind 0 .')
    context = Context()
    assert rows(connector, SIZES, context=context) == [(ex("a"), 1)]
    assert context.warnings == ["source `places`: 2 values of `https://example.org/size` could not be read"]
    every = triples("kind")
    size = triples("size", Mode.LEFT, lambda own: [condition("eq", own.col("s"), every.col("s"))])
    optional = Select((every, size), (), {"s": every.col("s"), "size": size.col("o")})
    assert sorted(rows(connector, optional)) == [(ex("a"), 1), (ex("b"), None)]


def test_two_spellings_of_one_value_are_one_fact(server):
    subject = {"type": "uri", "value": ex("a").value}
    terms = [{"type": "typed-literal", "datatype": f"{XSD}int", "value": each} for each in ("1", "01")]
    terms.append({"type": "literal", "value": "\ud800"})
    server.answer = in_turn(results(*({"s": subject, "size": each} for each in terms)))
    assert rows(sparql(server.url), SIZES) == [(ex("a"), 1)]


@pytest.mark.parametrize(
    "body", ["[]", '{"results": {"bindings": [{"s": 1}]}}', '{"results": {"bindings": {}}}']
)
def test_json_of_another_shape_is_a_failure(server, body):
    server.answer = in_turn(Reply(body))
    with pytest.raises(SourceError, match="not a SPARQL result"):
        rows(sparql(server.url), SIZES)
