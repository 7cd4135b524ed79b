"""SPARQL reaches the sources as ObjectLogic does."""

import re

import pytest

import mediator

PAIRS = [
    (
        "SELECT DISTINCT ?N { ?p :name ?N ; :age ?a FILTER(?a + 1 > 31 && CONTAINS(?N, 'd')) }",
        '?- ?_P[name -> ?N, age -> ?_A], ?_A + 1 > 31, _contains(?N, "d").',
    ),
    ("SELECT ?N { <person/2> :name ?N }", "?- person(2)[name -> ?N]."),
    (
        "SELECT ?P ?N ?C { ?P :name ?N OPTIONAL { ?P :city ?C } }",
        "?- ?P[name -> ?N], _optional(?P[city -> ?C]).",
    ),
    (
        "SELECT ?P ?N { ?P :name ?N FILTER NOT EXISTS { ?o :buyer ?P } }",
        "?- ?P[name -> ?N], not ?_[buyer -> ?P].",
    ),
    (
        "SELECT ?P (SUM(?a) AS ?S) { ?o :buyer ?P ; :amount ?a } GROUP BY ?P",
        "?- ?S := sum{?_A[?P] | ?_O[buyer -> ?P, amount -> ?_A]}.",
    ),
    (
        "SELECT ?P ?A { ?P :age ?A } ORDER BY DESC(?A) LIMIT 2",
        "@{options[sort(desc(?A)), limit(2)]} ?- ?P[age -> ?A].",
    ),
    ("SELECT ?B { <person/3> :boss+ ?B }", "?- person(3)[boss+ -> ?B]."),
]


def only_request(plan):
    (text,) = re.findall(r"(?m)^Request \d+ to .*\n((?:    .*\n?)+)", plan)
    return " ".join(text.split())


@pytest.mark.parametrize(("sparql", "objectlogic"), PAIRS)
def test_the_same_single_statement(firm, sparql, objectlogic):
    """But for the names of its results, and the order of its results and conditions."""
    statements = (only_request(firm.explain(text)) for text in (sparql, objectlogic))
    one, other = (sorted(re.sub(r"\b(result|c(_\d+)?)\b|,", "", each).split()) for each in statements)
    assert one == other


def test_optional_parts_of_one_row_need_no_join(firm):
    text = "SELECT * { ?p a :Person OPTIONAL { ?p :city ?c } OPTIONAL { ?p :age ?a FILTER(?a > 35) } }"
    sql = only_request(firm.explain(text))
    assert sql.count("people") == 1 and "JOIN" not in sql and "DISTINCT" not in sql


def test_a_source_is_a_graph_by_its_direct_mapping(firm):
    text = "SELECT ?n { GRAPH <db> { ?o <db/orders#amount> 5 ; <db/orders#ref-buyer>/<db/people#name> ?n } }"
    assert list(firm.query(text)) == [("Bo",)]
    assert "orders" in only_request(firm.explain(text))


def test_joins_filters_and_aggregates_stay_in_the_store():
    with mediator.connect() as m:
        m.update('INSERT DATA { :a :in :x ; :n 1.50, "02"^^xsd:int . :b :in :x ; :n 2, 0.25, 4e0 }')
        text = (
            "SELECT ?g (SUM(?n) AS ?s) (AVG(?n) AS ?a) (MAX(?n) AS ?m) { ?t :in ?g ;"
            " :n ?n FILTER(?n > 1) } GROUP BY ?g"
        )
        assert list(m.query(text)) == [(mediator.IRI("https://example.org/x"), 9.5, 2.375, 4.0)]
        plan = m.explain(text)
        assert "GROUP BY" in only_request(plan) and "where" not in plan.partition("Request 1")[0]


def test_look_ups_share_a_plan_and_not_their_answers():
    with mediator.connect() as m:
        m.update("INSERT DATA { :a :p 1 . :b :p 2 . :c :p 3 }")
        assert [list(m.query(f"SELECT ?v {{ :{name} :p ?v }}")) for name in "abcd"] == [
            [(1,)],
            [(2,)],
            [(3,)],
            [],
        ]
        assert "$constant 1" in m.explain("SELECT ?v { :e :p ?v }")
