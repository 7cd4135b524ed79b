"""Stored facts give the answers that the same facts give in a model, where no ids are involved."""

import random

import pytest

import mediator
from mediator.logic.values import encode
from tests.support.answers import row_set, rows
from tests.support.stores import name, turtle, update
from tests.support.workspaces import shop

MIXED = [
    *("1", "1.0", "1.0d", "2", "-7", "2.5", "true", '"1"', '"it\'s"', '""', '"x"@en', '"x"^^<urn:type>'),
    *("_'2020-01-01'", "_'2020-01-01Z'", "_'2020-01-01T01:00:00+01:00'", "_'2020-01-01T00:00:00Z'"),
    *("_'P1D'", "_'P2M'", "_'10:00:00'", "o1", "o2", "99999999999999999999"),
]
RULES = """
?X[reaches -> ?Y] :- ?X[knows -> ?Y].
?X[reaches -> ?Z] :- ?X[reaches -> ?Y], ?Y[knows -> ?Z].
?X:Adult :- ?X[age -> ?A], ?A >= 18.
?X[tagged -> unheardOf] :- ?X:B.
extra:A[age -> 3.5, knows -> o1].
"""
QUERIES = [
    "?X:A",
    "?X:?C",
    "o3[?P -> ?O]",
    "nobody[?P -> ?O]",
    "?X[?P -> o1]",
    "?X[?P -> 1]",
    "?X[knows -> ?Y], ?Y[knows -> ?X]",
    "?X[knows -> ?X]",
    "?X[mixed -> ?V]",
    "?X[mixed -> 1]",
    '?X[mixed -> "it\'s"]',
    "?X[mixed -> _'2020-01-01T00:00:00Z']",
    "?X[mixed -> ?_V], ?Y[other -> ?_V]",
    "?X[mixed -> ?_V], ?Y[age -> ?_V]",
    "?X[mixed -> ?V], ?V[age -> ?A]",
    "?X[mixed -> ?V], ?V != o1",
    "?X[mixed -> ?V], ?V != absent",
    "?X[mixed -> ?V], ?V > 1",
    "?X[age -> ?A], ?Y[age -> ?B], ?X[knows -> ?Y], ?A < ?B",
    "?X[age -> ?A], ?B := ?A * 2 + 1",
    "?X[age -> 5.0]",
    "?X[age -> ?A], _oneOf(?A, 1, 2, 3, 1000)",
    "?X[born -> ?D], ?D < _'2001-01-15'",
    '?X[name -> ?N], _contains(?N, "1")',
    "?X:A, not ?X[knows -> ?_]",
    "?X[age -> ?A], not (?X[knows -> ?Y], ?Y[age -> ?B], ?B > ?A)",
    "?X:B, _optional(?X[age -> ?A])",
    "?X:B, _optional((?X[knows -> ?Y], ?Y[name -> ?N]))",
    "?X[age -> ?V] or ?X[name -> ?V] or (?X:B, ?V = unheardOf)",
    "?X[tagged -> ?V] or ?X[knows -> ?V]",
    "?N := count{?Y[?X] | ?X[knows -> ?Y]}",
    "?N := sum{?A[?X] | ?X[knows -> ?Y], ?Y[age -> ?A]}",
    "?N := max{?V | ?_[name -> ?V]}",
    "?N := count{?V | ?_[mixed -> ?V]}",
    "o1[reaches -> ?Y]",
    "?X[knows+ -> o2]",
    "?X:Adult",
    "?X:Top",
    "?X[related -> ?Y]",
    "sale(?X, ?N, ?T), ?X:B",
    "sale(o1, ?N, ?T)",
    "open",
    "?X[age -> ?A]@past",
    "?X[?P -> ?V]@?M",
    "?X:?C@past",
]


def generated():
    chance = random.Random(5)
    lines = ["A::Top. B::A. knows << related. open. o1:B[age -> 1]@past. o2[age -> 2]@future."]
    for number in range(25):
        parts = [f"knows -> o{chance.randrange(25)}" for _ in range(chance.randrange(3))]
        parts += [f"mixed -> {MIXED[number % len(MIXED)]}", f"other -> {chance.choice(MIXED)}"]
        parts += [f"age -> {chance.randrange(30)}"] * (number % 4 > 0)
        parts += [f'name -> "n{number}"', f"born -> _'2001-01-{number + 1:02}'"]
        lines.append(f'o{number}:{"AB"[number % 2]}[{", ".join(parts)}]. sale(o{number % 7}, {number}, "t").')
    return "\n".join(lines)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    path = tmp_path_factory.mktemp("facts") / "facts.ol"
    path.write_text(generated())
    with mediator.connect() as stored, mediator.connect() as stated:
        stored.load(path)
        stored.add(RULES)
        stated.add(generated() + RULES)
        yield stored, stated


def tagged(result):
    return [tuple("" if value is None else encode(value) for value in row) for row in result]


@pytest.mark.parametrize("body", QUERIES)
def test_stored_facts_answer_as_stated_ones_do(both, body):
    stored, stated = both
    expected = sorted(tagged(stated.query(f"?- {body}.")))
    assert expected or body.startswith("nobody")
    for pushdown in (True, False):
        assert sorted(tagged(stored.query(f"?- {body}.", pushdown=pushdown))) == expected


@pytest.mark.parametrize("shape", ["sort(desc(?V), ?X)", "sort(?V, ?X), limit(7), offset(2)"])
@pytest.mark.parametrize("body", ["?X[mixed -> ?V]", "?X[knows -> ?Y], ?Y[name -> ?V]"])
def test_order_survives_decoding(both, shape, body):
    stored, stated = (tagged(m.query(f"@{{options[outorder(?X, ?V), {shape}]}} ?- {body}.")) for m in both)
    assert stored == stated


def test_the_whole_query_is_one_request(both):
    plan = both[0].explain(
        "@{options[sort(?N), limit(3)]} "
        '?- ?N := count{?Y[?X] | ?X:B[born -> ?_, mixed -> ?Y], not ?X[name -> "n1"]}.'
    )
    assert plan.count("Request ") == 1
    assert "GROUP BY" in plan and "LIMIT 3" in plan and "ANTI JOIN" in plan


def test_spellings_of_one_value_are_one_fact(tmp_path):
    path = turtle(
        tmp_path / "a.ttl", ':a :n "01"^^xsd:int, 1, "+1"^^xsd:integer . :b :n "x"^^xsd:int, 1.50 .'
    )
    with mediator.connect() as m:
        assert m.load(path).gained == 5
        assert row_set(m.query("?- ?X[n -> ?N].")) == {("a", 1), ("b", "x"), ("b", 1.5)}
        assert rows(m.query("?- ?S := sum{?N | a[n -> ?N]}.")) == [(1,)]
        assert rows(m.query("?- ?X[n -> 1].")) == [("a",)]


def test_a_condition_never_fails_on_values_of_other_predicates(tmp_path):
    sizes = "".join(f":s{n} :size {n} . :t{n} :serial {9 * 10**17 + n} ." for n in range(50))
    with mediator.connect() as m:
        m.load(turtle(tmp_path / "a.ttl", sizes))
        assert rows(m.query("?- ?X[size -> ?_N], ?_N * ?_N > 2400.")) == [("s49",)]


@pytest.mark.parametrize("wanted", [2, 300])
def test_keys_restrict_a_request(tmp_path, wanted):
    text = "".join(f':s{n} :label "l{n}" ; :size {n} .' for n in range(5000))
    with mediator.connect() as m:
        m.load(turtle(tmp_path / "a.ttl", text))
        m.add("".join(f"wanted(s{n * 3}). " for n in range(wanted)) + "wanted(unknown).")
        query = "?- wanted(?X), ?X[size -> ?N]."
        assert row_set(m.query(query)) == {(f"s{n * 3}", n * 3) for n in range(wanted)}
        assert f"actual {wanted} rows, {wanted + 1} keys" in m.explain(query, analyze=True)


def test_the_store_joins_with_a_source(tmp_path):
    path = turtle(tmp_path / "a.ttl", '<customer/1> :grade "A" . <customer/9> :grade "C" .')
    with mediator.connect(shop(tmp_path)) as m:
        m.load(path)
        assert rows(m.query("?- ?_[name -> ?N, grade -> ?G].")) == [("Ada", "A")]


def test_plans_outlive_commits_until_the_catalogue_changes():
    query = "?- ?X[size -> ?N]."
    with mediator.connect() as m:
        update(m, [(name("a"), name("size"), 1)])
        m.query(query)
        update(m, [(name("b"), name("size"), 2)])
        assert "newly made" not in m.explain(query)
        assert row_set(m.query(query)) == {("a", 1), ("b", 2)}
        update(m, [(name("c"), name("size"), "big")])
        assert "newly made" in m.explain(query)
        assert row_set(m.query(query)) == {("a", 1), ("b", 2), ("c", "big")}


def test_a_misspelt_stored_name_gets_a_hint(both):
    assert "did you mean `born`" in both[0].query("?- ?X[bornn -> ?D].").warnings[0]


def test_proofs_name_the_documents(tmp_path):
    with mediator.connect(tmp_path) as m:
        m.load(turtle(tmp_path / "a.ttl", ':a :n "01"^^xsd:int .'), turtle(tmp_path / "b.ttl", ":a :n 1 ."))
        assert "loaded from a.ttl, loaded from b.ttl" in str(m.why("?- a[n -> 1]."))
