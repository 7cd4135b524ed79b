"""Bags and unbound variables survive every rewrite: answers over mappings are those of Oxigraph."""

import random
from collections import Counter

import pyoxigraph as ox
import pytest

import mediator
from mediator.logic.values import lexical

PROLOGUE = "BASE <https://example.org/> PREFIX : <https://example.org/> "
TRIPLES = """
<person/1> a :Person ; :name "Ada" ; :city "Rome" ; :age 40 ; :tag "Rome", "new" .
<person/2> a :Person ; :name "Bo" ; :city "Rome" ; :boss <person/1> ; :tag "Rome" .
<person/3> a :Person ; :name "Cy" ; :age 30 ; :boss <person/2> ; :tag "new" .
<person/4> a :Person ; :name "Ada" ; :city "Oslo" ; :age 30 ; :boss <person/2> ; :tag "Oslo" .
<person/5> a :Person ; :name "Ed" .
<order/1> :buyer <person/1> ; :amount 10 . <order/2> :buyer <person/1> ; :amount 10 .
<order/3> :buyer <person/2> ; :amount 5 . <order/4> :buyer <person/4> .
"""
QUERIES = [
    "SELECT ?t { ?p :tag ?t }",
    "SELECT ?n { ?p :name ?n . ?o :buyer ?p }",
    "SELECT (COUNT(*) AS ?n) { { ?p :tag ?t } UNION { ?p :tag ?u } }",
    "SELECT (COUNT(*) AS ?n) { { SELECT DISTINCT ?n ?c { ?p :name ?n ; :tag ?c } } UNION { ?p :age ?a } }",
    "SELECT ?c (COUNT(?a) AS ?n) (SUM(?a) AS ?s) { ?p a :Person OPTIONAL { ?p :city ?c }"
    " OPTIONAL { ?p :age ?a } } GROUP BY ?c",
    "SELECT (COUNT(DISTINCT *) AS ?n) { { ?p :name ?x } UNION { ?p :name ?x OPTIONAL { ?p :age ?a } } }",
    "SELECT ?p ?x { ?p a :Person OPTIONAL { ?p :city ?x } OPTIONAL { ?p :age ?x } }",
    "SELECT ?p ?one { ?p a :Person OPTIONAL { ?p :city ?c BIND(1 AS ?one) } }",
    "SELECT ?p (EXISTS { ?o :buyer ?p } AS ?buys) { ?p a :Person }",
    "SELECT ?p { ?p a :Person OPTIONAL { ?p :city ?c } FILTER(EXISTS { ?q :tag ?c ; :age"
    " 30 } || ?p = <person/1>) }",
    "SELECT ?p ?o { ?p :age ?a OPTIONAL { ?o :buyer ?p FILTER NOT EXISTS { ?o :amount ?m"
    " FILTER(?m * 4 = ?a) } } }",
    "SELECT ?p { ?p :age ?a FILTER NOT EXISTS { ?q :name ?n OPTIONAL { ?q :age ?b"
    " FILTER(?b > ?a) } FILTER(BOUND(?b)) } }",
    "SELECT ?p { ?p a :Person OPTIONAL { ?p :city ?c } MINUS { ?q :tag ?c ; :age 30 } }",
    "SELECT ?n { ?p :name ?n OPTIONAL { ?p :age ?a } VALUES (?a ?n) { (30 UNDEF) (UNDEF"
    " 'Ada') (30 UNDEF) } }",
    "SELECT ?n { ?p :boss+/:name ?n }",
    "SELECT ?n ?q { ?p :name ?n ; :boss* ?q }",
    "SELECT ?q { <person/3> (:boss|^:boss)* ?q }",
    "SELECT ?v { <person/1> !(:name|a) ?v }",
    "SELECT ?k (COUNT(*) AS ?n) { ?s ?k ?o } GROUP BY ?k",
    "SELECT ?n ?total { ?p :name ?n { SELECT ?p (SUM(?m) AS ?total) { ?o :buyer ?p ;"
    " :amount ?m } GROUP BY ?p } }",
    "SELECT ?t { { SELECT ?p { ?p :age ?a } ORDER BY DESC(?a) LIMIT 1 } ?p :tag ?t }",
    "SELECT (SUM(DISTINCT ?m) AS ?s) (AVG(?m) AS ?a) { ?o :amount ?m FILTER(?m > 99) }",
    "SELECT ?p { ?p :name ?n FILTER(?n NOT IN ('Ada', 3) && !isBlank(?p) && REGEX(?n, '^[b-c]', 'i')) }",
]
ORDERED = [
    "SELECT DISTINCT ?n { ?p :name ?n OPTIONAL { ?p :age ?a } } ORDER BY DESC(?a) DESC(?p)",
    "SELECT DISTINCT ?t { ?p :tag ?t } ORDER BY DESC(?p) ?t",
    "SELECT ?n { ?p :name ?n OPTIONAL { ?p :city ?c } } ORDER BY ?c ?n LIMIT 3 OFFSET 1",
]


@pytest.fixture(scope="module")
def peer():
    store = ox.Store()
    store.update(f"{PROLOGUE} INSERT DATA {{ {TRIPLES} }}")
    return lambda text: [tuple(each and each.value for each in row) for row in store.query(PROLOGUE + text)]


@pytest.fixture(scope="module")
def stored():
    with mediator.connect() as connection:
        connection.update(f"INSERT DATA {{ {TRIPLES} }}")
        yield connection


def rows(connection, text, **options):
    result = connection.query(text, **options)
    return [tuple(None if each is None else lexical(each) for each in row) for row in result]


@pytest.mark.parametrize("text", QUERIES + ORDERED)
def test_chosen_queries(text, firm, stored, peer):
    shape = list if text in ORDERED else Counter
    assert shape(rows(firm, text)) == shape(peer(text))
    assert shape(rows(firm, text, pushdown=False)) == shape(peer(text))
    assert shape(rows(stored, text)) == shape(peer(text))


def random_group(draw, depth):
    def triple():
        verb = draw.choice(["name", "city", "tag", "tag", "boss", "^:buyer", "age"])
        ends = ["?p", "?q"] if verb in ("boss", "^:buyer") else ["?x", "?y"]
        return (
            f"{draw.choice(['?p', '?p', '?q'])} {verb if ':' in verb else ':' + verb} {draw.choice(ends)} ."
        )

    parts = [triple()]
    for _ in range(draw.randint(0, 2) if depth else 0):
        one, other = (random_group(draw, depth - 1) for _ in range(2))
        choices = [triple(), f"OPTIONAL {one}", f"MINUS {one}", f"{one} UNION {other}"]
        choices += [f"{{ SELECT {each} ?p ?x {one} }}" for each in ("", "DISTINCT")]
        choices += ["FILTER(!BOUND(?y) || ?y != 'Rome')", f"FILTER NOT EXISTS {{ {triple()} }}"]
        parts.append(draw.choice(choices))
    return f"{{ {' '.join(parts)} }}"


@pytest.mark.parametrize("seed", range(40))
def test_random_patterns(seed, firm, peer):
    draw = random.Random(seed)
    pattern = random_group(draw, 2)
    text = draw.choice(["SELECT ?x ?y {}", "SELECT ?q (COUNT(*) AS ?n) {} GROUP BY ?q"]).format(pattern)
    assert Counter(rows(firm, text)) == Counter(peer(text)), text
