"""What reaches the endpoint for a fragment, and what the connector says about itself."""

import json
from dataclasses import replace
from datetime import time
from decimal import Decimal

import pytest

from mediator.algebra.expressions import Call, Param, condition, const, convert
from mediator.algebra.plans import Aggregate, Mode, Order, Select, Slice, Triples, Union, select_from
from mediator.connectors.context import Context
from mediator.connectors.protocol import Selection
from mediator.connectors.sparql import SparqlConnector
from mediator.logic.errors import ModelError, SourceError
from mediator.logic.names import TYPE
from mediator.logic.types import ANY, OBJECT, STRING
from mediator.logic.values import IRI, LanguageString
from tests.support.http_server import Reply, in_turn
from tests.support.web_plans import PREFIXES, batches, ex, rows, sparql, triples

PLACES = """
:bavaria a :Region ; :name "Bavaria", "Bayern"@de ; :partOf :germany ; :people 13 .
:saxony a :Region ; :name "Saxony" ; :partOf :germany ; :people 4.0 .
:tyrol a :Region ; :name "Tyrol" ; :partOf :austria .
:germany a :Country ; :name "Germany" .
"""
NUMBERED = "".join(f':n{index} :name "v{index}" ; :people {index} .' for index in range(40))
NAMES = select_from(Triples("places", ex("name")))
PEOPLE = select_from(Triples("places", ex("people")))


def eq(left, right):
    return condition("eq", left, right)


def test_a_class_joins_constants_and_a_filter_are_one_readable_request(source, server):
    kind, name, part, people = map(triples, (TYPE, "name", "partOf", "people"))
    where = (
        *(eq(kind.col("s"), each.col("s")) for each in (name, part, people)),
        eq(kind.col("o"), const(ex("Region"))),
        eq(part.col("o"), Param("Country", OBJECT)),
        condition("lt", people.col("o"), const(10)),
    )
    plan = Select((kind, name, part, people), where, {"Region": kind.col("s"), "Name": name.col("o")}, True)
    connector, context = source(PLACES), Context({"Country": ex("germany")})
    assert rows(connector, plan, context=context) == [(ex("saxony"), "Saxony")]
    assert server.queries == [
        "SELECT DISTINCT ?Region ?Name WHERE {\n"
        "  ?Region a <https://example.org/Region> .\n"
        "  ?Region <https://example.org/name> ?Name .\n"
        "  ?Region <https://example.org/partOf> <https://example.org/germany> .\n"
        "  ?Region <https://example.org/people> ?people .\n"
        "  FILTER(isNumeric(?people) && ?people < 10)\n"
        "}"
    ]
    assert context.requests == {("places", server.queries[0]): 1}
    assert "<https://example.org/partOf> $Country ." in connector.prepare(plan, ()).text


def test_negation_and_unions_are_one_request_each(source, server):
    part = triples("partOf")
    unknown = triples("people", Mode.ANTI, lambda own: [eq(own.col("s"), part.col("s"))])
    without = Select((part, unknown), (), {"x": part.col("s")})
    parents = Select((part,), (), {"x": convert(part.col("o"), OBJECT)})
    found = rows(source(PLACES), Union((without, parents), {"x": OBJECT}))
    assert sorted(found) == [(ex(each),) for each in ("austria", "germany", "germany", "tyrol")]
    (query,) = server.queries
    assert "FILTER NOT EXISTS {\n      ?x <https://example.org/people> ?people .\n    }" in query


def test_a_condition_may_stand_both_in_an_optional_and_after_it(source):
    part = triples("partOf")
    people = triples("people", Mode.LEFT, lambda own: [eq(own.col("s"), part.col("s"))])
    plan = Select((part, people), people.on, {"x": part.col("s")})
    assert sorted(rows(source(PLACES), plan)) == [(ex("bavaria"),), (ex("saxony"),)]


def test_a_fragment_without_columns_tells_whether_there_is_a_row(source):
    name = triples("name")
    for text, expected in (("Tyrol", [()]), ("Tirol", [])):
        assert rows(source(PLACES), Select((name,), (eq(name.col("o"), const(text)),), {}, True)) == expected


def test_text_stays_text(source):
    texts = [
        'a" } UNION { ?s ?p ?o',
        "back\\",
        "\\u0022",
        "line\nbreak\t\x01",
        "中文 😀",
        "xsd:x & y=z + 100%",
    ]
    connector = source(
        "".join(f":n{i} :name {json.dumps(t, ensure_ascii=False)} ." for i, t in enumerate(texts))
    )
    name = triples("name")
    plan = Select((name,), (eq(name.col("o"), Param("Text", STRING)),), {"s": name.col("s")})
    for index, text in enumerate(texts):
        assert rows(connector, plan, context=Context({"Text": text})) == [(ex(f"n{index}"),)]
    assert sorted(rows(connector, NAMES, {"o": texts[:-1]}, only=["o"])) == sorted(zip(texts[:-1]))


def test_refusals_say_why():
    connector = sparql("http://127.0.0.1/sparql")
    name = triples("name")
    text = name.col("o")

    def filtered(test):
        return Select((name,), (test,), {})

    for plan, reason in (
        (Aggregate(NAMES, ("s",), {}), "group"),
        (Slice(NAMES, (Order("o"),), 3), "sort"),
        (select_from(Slice(NAMES, (), 3)), "limit on the whole request"),
        (select_from(Triples("other", None)), "not in this graph"),
        (filtered(condition("matches", text, const("a*"))), "`matches`"),
        (filtered(eq(Call("toUpperCase", (text,), STRING), const("A"))), "`toUpperCase`"),
        (filtered(condition("lt", text, text)), "unknown kinds"),
        (filtered(condition("lt", text, const(LanguageString("a", "en")))), "language"),
        (filtered(eq(text, const(time(10)))), "time"),
        (filtered(eq(text, Param("P", ANY))), "unknown kinds"),
        (filtered(eq(text, const(Decimal("0." + "1" * 30)))), "digits"),
    ):
        assert reason in connector.refusal(plan)
        with pytest.raises(ModelError, match=reason):
            connector.prepare(plan, ())
    assert connector.takes_keys(NAMES, ("s",))
    assert not connector.takes_keys(Slice(NAMES, (), 3), ("s",))


@pytest.mark.parametrize(("size", "requests"), [(1, 10), (4, 3), (200, 1)])
def test_keys_go_in_values_batches_that_overlap(source, server, size, requests):
    connector = source(NUMBERED, batch_size=size, max_parallel=3)
    server.delay = 0.1
    found = rows(connector, NAMES, {"s": [ex(f"n{index}") for index in range(10)]})
    assert sorted(found) == [(ex(f"n{index}"), f"v{index}") for index in range(10)]
    assert (len(server.queries), server.peak) == (requests, min(requests, 3))
    assert all("VALUES ?s { <" in each for each in server.queries)
    assert "VALUES ?s { ... }" in connector.prepare(NAMES, ("s",)).text


def test_closing_the_rows_stops_the_batches(source, server):
    running = batches(
        source(NUMBERED, batch_size=1, max_parallel=2), NAMES, {"s": [ex(f"n{i}") for i in range(40)]}
    )
    server.answer = in_turn(lambda request: server.wait_for(2) or server.forward(request), server.stall)
    server.abandoned.clear()
    next(running)
    running.close()
    assert server.abandoned.wait(10)
    assert len(server.requests) == 2


def test_numeric_keys_match_by_value(source, server):
    assert rows(source(PLACES), PEOPLE, {"o": [4, 5]}) == [(ex("saxony"), Decimal(4))]
    assert "?people IN (4, 5)" in server.queries[-1]
    both = {"s": [ex("saxony"), ex("saxony")], "o": [4, 4.0]}
    assert rows(source(PLACES, batch_size=1), PEOPLE, both) == [(ex("saxony"), Decimal(4))]
    assert len(rows(source(NUMBERED, batch_size=2), PEOPLE, {"o": [1, 2, 3]})) == 40
    assert len(server.queries) == 3


def test_keys_that_are_not_valid_iris_are_never_sent(source, server):
    bad = [
        IRI(each) for each in ("https://example.org/a b", "https://example.org/x> } #", "relative", "_:b1")
    ]
    connector, context = source(PLACES), Context()
    assert rows(connector, NAMES, {"s": bad}, context) == []
    assert server.queries == []
    assert context.warnings == ["source `places` was not asked for keys that are not valid IRIs"]
    assert rows(connector, NAMES, {"s": [*bad, ex("tyrol")]}) == [(ex("tyrol"), "Tyrol")]
    assert "VALUES ?s { <https://example.org/tyrol> }" in server.queries[0]
    name = triples("name")
    for each in bad:
        assert rows(connector, Select((name,), (eq(name.col("s"), const(each)),), {})) == []
        assert each.value not in server.queries[-1]


def test_a_limit_is_sent(source, server):
    connector = source(NUMBERED)
    assert len(set(rows(connector, Slice(NAMES, (), 3, 2)))) == 3
    assert len(rows(connector, Slice(NAMES, (), 10, 35))) == 5
    assert rows(connector, Slice(NAMES, (), 0)) == []
    assert [each.rpartition("\n")[2] for each in server.queries] == ["LIMIT 5", "LIMIT 45"]


def test_a_limit_is_filled_when_rows_turn_out_unreadable_or_equal(source):
    broken = "".join(f':x{index} :people "many"^^xsd:integer, 7, 7.0, 7e0 .' for index in range(20))
    people = triples("people")
    plan = Select((people,), (), {"s": people.col("s"), "n": convert(people.col("o"), const(1).type)}, True)
    assert len(set(rows(source(broken), Slice(plan, (), 18)))) == 18
    assert len(rows(source(broken), Slice(replace(plan, distinct=False), (), 58))) == 58


def test_describe_samples_names_in_a_stable_order(source, server):
    context = Context()
    schema = source(PLACES + "[] a [] .").describe(context)
    assert schema.classes == (ex("Country"), ex("Region"))
    assert schema.properties == (TYPE, ex("name"), ex("partOf"), ex("people"))
    assert (len(server.queries), context.warnings) == (2, [])
    assert len(source(PLACES, sample_size=1).describe(context).properties) == 1
    assert "may have more properties than a sample of 1 triples" in context.warnings[-1]


def test_statistics_cost_a_request_only_when_asked_for(source, server):
    leaf = Triples("places", ex("name"))
    assert source(PLACES).statistics(leaf, Context()) is None
    assert server.queries == []
    assert source(PLACES, statistics=True).statistics(leaf, Context()).rows == 5
    assert source(PLACES, statistics=True, sample_size=3).statistics(leaf, Context()).rows == 3


def test_the_default_graph_and_the_urls_own_parameters_are_sent(source, server):
    server.load(PREFIXES + ':atlantis :name "Atlantis" .', graph=ex("myths").value)
    assert rows(source(PLACES, default_graph=ex("myths").value), NAMES) == [(ex("atlantis"), "Atlantis")]
    with_parameter = sparql(f"{server.url}?default-graph-uri={ex('myths')}")
    for keys in (None, {"s": [ex("atlantis"), *(ex(f"n{index}") for index in range(150))]}):
        assert rows(with_parameter, NAMES, keys) == [(ex("atlantis"), "Atlantis")]


def test_check_reports_a_page_that_is_no_endpoint(source, server):
    source(PLACES).check(Context())
    server.answer = in_turn(Reply("<html>Welcome</html>", 200, {"Content-Type": "text/html"}))
    with pytest.raises(SourceError, match="text/html that is not a SPARQL result"):
        source(PLACES).check(Context())


def test_source_add_knows_an_endpoint_by_its_url(tmp_path):
    endpoints = [
        "https://example.org/sparql",
        "http://example.org:3030/ds/query",
        "https://sparql.example.org/",
    ]
    others = ["sparql.db", "https://example.org/", "https://example.org/query?wsdl", "postgresql://h/sparql"]
    assert list(filter(SparqlConnector.recognises, endpoints + others)) == endpoints
    draft = SparqlConnector.draft("places", "https://ann:pw@example.org/sparql", Selection(), tmp_path)
    assert draft.settings == {
        "kind": "sparql",
        "url": "https://example.org/sparql",
        "user": "ann",
        "password": "${PLACES_PASSWORD}",
    }
