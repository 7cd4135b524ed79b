"""What the W3C's cases leave open. The expected values are those of the SPARQL and XPath specifications."""

import pytest

import mediator
from mediator.logic.values import lexical
from mediator.logic.xsd import datatype_of

CASES = [
    ("1e0 / 0", "INF double"),
    ("1 / 0", None),
    ('"NaN"^^xsd:double = "NaN"^^xsd:double', "false boolean"),
    ('"NaN"^^xsd:double > 1', "false boolean"),
    ('isNumeric("1200"^^xsd:byte)', "false boolean"),
    ('"1.5"^^xsd:float + 1', "2.5 float"),
    ("ROUND(-2.5)", "-2 decimal"),
    ('SUBSTR("motor car", 0, 3)', "mo string"),
    ('SUBSTR("12345", 1.5, 2.6)', "234 string"),
    ('STRDT("01", xsd:integer)', "01 integer"),
    ('sameTerm(STRDT("1", xsd:integer), 1)', "true boolean"),
    (r'REGEX("é", "^\\w$")', "true boolean"),
    ('REPLACE("a.b", ".", "$", "q")', "a$b string"),
    ('REPLACE("abc", "x*", "-")', None),
    ('IRI("../x#y")', "https://example.org/x#y None"),
    ("IF(1 / 0, 1, 2)", None),
    ("1 / 0 || true", "true boolean"),
    ("2 IN (1 / 0, 2)", "true boolean"),
    ("2 NOT IN (3, 1 / 0)", None),
    ("xsd:integer(-2.7e0)", "-2 integer"),
    ('SECONDS("2011-01-10T14:45:13.815-05:00"^^xsd:dateTime)', "13.815 decimal"),
    ('"PT60M"^^xsd:duration = "PT1H"^^xsd:dayTimeDuration', "true boolean"),
]


def shown(term):
    return None if term is None else f"{lexical(term)} {str(datatype_of(term)).rpartition('#')[2]}"


@pytest.mark.parametrize(("expression", "expected"), CASES)
def test_expression(blank, expression, expected):
    assert [shown(term) for (term,) in blank.query(f"SELECT ({expression} AS ?v) {{}}").terms()] == [expected]


def test_aggregates_count_terms_and_fail_on_what_does_not_fit(blank):
    def result(aggregate, values):
        return shown(*next(blank.query(f"SELECT ({aggregate} AS ?r) {{ VALUES ?v {{ {values} }} }}").terms()))

    assert result("SUM(DISTINCT ?v)", "1 1 1.0 01") == "3 decimal"
    assert result("SUM(?v)", '1 "2"^^xsd:float') == "3.0 float"
    assert result("SUM(?v)", '1 "2"') is result("AVG(?v)", "1 UNDEF") is None
    assert result("MAX(?v)", "9 010 2.50") == "010 integer"
    assert result('GROUP_CONCAT(DISTINCT ?v; SEPARATOR = "\'")', '1 "1" 1') == "1'1 string"


def test_a_random_value_is_drawn_once_for_each_solution(blank):
    rows = list(blank.query("SELECT ?r ?s { VALUES ?n { 1 2 3 } BIND(RAND() AS ?r) BIND(?r AS ?s) }"))
    assert all(r == s for r, s in rows) and len(set(rows)) == 3


def test_a_chain_of_bindings_does_not_grow_exponentially(blank):
    binds = " ".join(f"BIND(?v{n} + ?v{n} AS ?v{n + 1})" for n in range(40))
    assert set(blank.query(f"SELECT ?v40 {{ VALUES ?v0 {{ 0 1 }} {binds} }}")) == {(0,), (2**40,)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SELECT ?x {\n  ?x :p ?y\n  ?z }", r"query:3:3: unexpected `\?z`"),
        ("SELECT * { ?x foaf:name ?y }", "query:1:15: the prefix `foaf:` is not declared"),
        ("SELECT * { ?x :p ?y OPTINAL {} }", "did you mean `OPTIONAL`"),
        ("SELECT * { FILTER(STRLEN(1, 2)) }", "takes 1 argument, not 2"),
        ("SELECT * { FILTER(:f(1)) }", "query:1:19: there is no function"),
        ("SELECT * { ?s ?p ?o FILTER(REGEX('a', '(')) }", "cannot use the regular expression"),
        ("SELECT * { FILTER(REGEX('a', '[a-z-[aeiou]]')) }", "cannot use the regular expression"),
        ("INSERT DATA { :a :b :c }", "this is an update"),
        ("ASK " + "{" * 5000 + "}" * 5000, "nest more than 100 deep"),
        ("ASK { FILTER(" + "IF(" * 40 + "1 < ?x" + ", 1, 0)" * 40 + ") VALUES ?x { 1 2 } }", "too large"),
    ],
    ids=lambda each: each[:30],
)
def test_errors_name_place_and_cause(blank, text, message):
    with pytest.raises(mediator.MediatorError, match=f"(?s){message}"):
        blank.query(text)


def test_the_deepest_query_that_parses_also_runs(blank):
    assert blank.query("ASK " + "{ OPTIONAL " * 45 + "{ BIND(1 AS ?x) }" + "}" * 45)
    assert list(blank.query("SELECT (" + "1 + " * 90 + "1 AS ?x) {}")) == [(91,)]
