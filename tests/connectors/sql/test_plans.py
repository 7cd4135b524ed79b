"""Whole fragments against hand-written SQL or rows worked out by hand."""

from decimal import Decimal

import pytest

from mediator.algebra.expressions import NULL, Build, Param, convert
from mediator.algebra.plans import (
    Aggregate,
    Definition,
    Derived,
    Fixpoint,
    Measure,
    Order,
    Ref,
    Select,
    Slice,
    Union,
    empty,
)
from mediator.logic.templates import Template
from mediator.logic.types import BOOLEAN, DOUBLE, INTEGER, STRING, common_type, decimal_type
from mediator.logic.values import IRI
from tests.support.fragments import Use, bag, call, holds, pick, select, source_fixture

source = source_fixture(
    lambda database: (
        f"""
    CREATE TABLE staff (id INTEGER PRIMARY KEY, name VARCHAR(40) NOT NULL, boss INTEGER, pay NUMERIC(10, 2));
    INSERT INTO staff VALUES (1, 'Ann', NULL, 0.1), (2, 'bob', 1, 0.2), (3, 'Cy', 1, NULL), (4, 'Di', 3, 7);
    CREATE TABLE sale (seller INTEGER, amount INTEGER, note TEXT);
    INSERT INTO sale VALUES (2, 10, 'x'), (2, 10, 'x'), (2, 5, NULL), (4, 1, 'X'), (NULL, NULL, NULL);
    CREATE TABLE word (id INTEGER PRIMARY KEY, w {database.case_insensitive_text}, plain VARCHAR(9));
    INSERT INTO word VALUES (1, 'a', 'a'), (2, 'A', 'B'), (3, 'b', 'ä'), (4, 'B', '😀'),
      (5, 'a ', 'ｚ'), (6, NULL, NULL);
    CREATE TABLE edge (a {database.case_insensitive_text} NOT NULL, b VARCHAR(60) NOT NULL);
    INSERT INTO edge VALUES ('a', 'b'), ('b', 'A'), ('A', 'a'), ('B', 'z'), ('b', '{"long" * 15}');
    """
    )
)


def test_a_join_with_filters_is_one_plain_statement(source):
    staff, boss = source.scan("staff"), source.scan("staff")
    tests = (
        holds("eq", staff["boss"], boss["id"]),
        holds("not_null", staff["boss"]),
        holds("gt", staff["id"], 2),
    )
    plan = select([staff, boss], *tests, id=staff["id"], boss=boss["name"])
    expected = "SELECT s.id, b.name FROM staff s JOIN staff b ON s.boss = b.id WHERE s.id > 2"
    assert source.bag(plan) == bag(source.database.rows(expected))
    assert source.text.count("SELECT") == 1 and " ON " in source.text and "NULL" not in source.text
    assert list(source.context.requests.values()) == [1]


def test_left_join_leaves_computed_columns_without_a_value(source):
    staff, sale = source.scan("staff"), source.scan("sale")
    big = Use(select(sale, holds("gt", sale["amount"], 4), seller=sale["seller"], mark="big"))
    plan = select(
        [staff, big.joined("LEFT", holds("eq", staff["id"], big["seller"]))], id=staff["id"], m=big["mark"]
    )
    assert source.bag(plan) == [(1, None), (2, "big"), (2, "big"), (2, "big"), (3, None), (4, None)]


def test_left_join_of_a_filtered_table_needs_no_subquery(source):
    staff, sale = source.scan("staff"), source.scan("sale")
    small = Use(pick(sale, "seller", "amount", where=[holds("lt", sale["amount"], 6)]))
    on = holds("eq", staff["id"], small["seller"])
    plan = select([staff, small.joined("LEFT", on)], id=staff["id"], amount=small["amount"])
    assert source.bag(plan) == [(1, None), (2, 5), (3, None), (4, 1)]
    assert source.text.count("SELECT") == 1


@pytest.mark.parametrize(("mode", "expected"), [("SEMI", [(2,), (4,)]), ("ANTI", [(1,), (3,)])])
def test_semi_and_anti_joins(source, mode, expected):
    staff, sale = source.scan("staff"), source.scan("sale")
    plan = select([staff, sale.joined(mode, holds("eq", staff["id"], sale["seller"]))], id=staff["id"])
    assert source.bag(plan) == expected


def test_blocks_without_inputs_or_outputs(source):
    sale = source.scan("sale")
    assert source.rows(select([], one=1, text="é", yes=True, none=NULL)) == [(1, "é", True, None)]
    assert source.rows(select([], holds("gt", Param("n", INTEGER), 1)), n=2) == [()]
    assert source.rows(select([], holds("gt", Param("n", INTEGER), 1)), n=None) == []
    assert source.rows(select(sale)) == [()] * 5
    assert source.rows(select(sale, distinct=True)) == [()]
    assert source.rows(select([sale.joined("LEFT", holds("eq", sale["amount"], 99))], a=sale["amount"])) == [
        (None,)
    ]
    assert source.rows(select([sale.joined("ANTI", holds("eq", sale["amount"], 99))])) == [()]
    assert source.rows(empty({"a": INTEGER})) == []


def test_identical_rows_are_numbered_apart_and_alike_in_every_request(source):
    sale = source.scan("sale")
    whole = source.rows(pick(sale, "#row", "amount"))
    assert sorted(number for number, _ in whole) == [1, 2, 3, 4, 5]
    some = source.bag(pick(sale, "#row", "amount", where=[holds("eq", sale["note"], "x")]))
    assert some == bag(row for row in whole if row[1] == 10)
    source.rows(pick(sale, "amount"))
    assert "row_number" not in source.text


def test_aggregates(source):
    sale, staff = source.scan("sale"), source.scan("staff")
    measures = {
        "rows": Measure("count", None, INTEGER),
        "notes": Measure("count", "note", INTEGER),
        "total": Measure("sum", "amount", INTEGER),
        "different": Measure("sum", "amount", INTEGER, distinct=True),
        "least": Measure("min", "amount", INTEGER),
    }
    grouped = Aggregate(pick(sale, "seller", "amount", "note"), ("seller",), measures)
    assert source.bag(grouped) == [(None, 1, 0, 0, 0, None), (2, 3, 2, 25, 15, 5), (4, 1, 1, 1, 1, 1)]
    assert source.text.count("SELECT") == 1
    nothing = pick(sale, "amount", "note", where=[holds("gt", sale["amount"], 99)])
    assert source.rows(Aggregate(nothing, (), measures)) == [(0, 0, 0, 0, None)]
    pay = Aggregate(pick(staff, "pay"), (), {"total": Measure("sum", "pay", decimal_type(2, 36))})
    assert source.rows(pay) == [(Decimal("7.3"),)]


def test_mean_is_exact_or_stays_local(source):
    mean = Aggregate(pick(source.scan("staff"), "pay"), (), {"m": Measure("mean", "pay", decimal_type(18))})
    if source.database.kind in ("sqlite", "duckdb"):
        assert source.connector.refusal(mean) == "the database cannot divide exactly"
    else:
        assert source.rows(mean) == [(Decimal("2.433333333333333333"),)]


def test_grouping_by_constants_and_computed_values(source):
    sale = source.scan("sale")
    rows = select(
        sale, tag="t", high=holds("gt", sale["amount"], 4), half=call("div", DOUBLE, sale["amount"], 2.0)
    )
    plan = Aggregate(rows, ("tag", "high"), {"mean": Measure("mean", "half", DOUBLE)})
    assert plan.columns["high"] == BOOLEAN
    assert source.bag(plan) == [("t", None, None), ("t", False, 0.5), ("t", True, 25 / 6)]


def test_sorting_by_a_count_and_filtering_on_it(source):
    counts = Aggregate(
        pick(source.scan("sale"), "seller"), ("seller",), {"n": Measure("count", None, INTEGER)}
    )
    assert source.rows(Slice(counts, (Order("n", True), Order("seller")), 2)) == [(2, 3), (None, 1)]
    use = Use(counts)
    assert source.rows(pick(use, "seller", where=[holds("gt", use["n"], 1)])) == [(2,)]


def test_text_is_distinct_and_grouped_by_code_point(source):
    word = source.scan("word")
    values = [(None,), ("A",), ("B",), ("a",), ("a ",), ("b",)]
    assert source.bag(pick(word, "w", distinct=True)) == values
    counts = Aggregate(pick(word, "w"), ("w",), {"n": Measure("count", None, INTEGER)})
    assert source.bag(counts) == [(value, 1) for (value,) in values]
    measures = {
        "n": Measure("count", "w", INTEGER, True),
        "min": Measure("min", "w", STRING),
        "max": Measure("max", "plain", STRING),
    }
    assert source.rows(Aggregate(pick(word, "w", "plain"), (), measures)) == [(5, "A", "😀")]


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        ("eq", ["a"], [1]),
        ("eq", ["a "], [5]),
        ("ne", ["a"], [2, 3, 4, 5]),
        ("lt", ["a"], [2, 4]),
        ("ge", ["a "], [3, 5]),
        ("oneOf", ["a", "B", "中"], [1, 4]),
        ("startsWith", ["a"], [1, 5]),
    ],
)
def test_text_is_compared_by_code_point(source, function, arguments, expected):
    word = source.scan("word")
    assert source.bag(pick(word, "id", where=[holds(function, word["w"], *arguments)])) == [
        (id,) for id in expected
    ]


def test_text_joins_by_code_point(source):
    left, right = source.scan("word"), source.scan("word")
    same = select([left, right], holds("eq", left["w"], right["w"]), a=left["id"], b=right["id"])
    assert source.bag(same) == [(id, id) for id in range(1, 6)]
    across = select([left, right], holds("eq", left["w"], right["plain"]), a=left["id"], b=right["id"])
    assert source.bag(across) == [(1, 1), (4, 2)]


@pytest.mark.parametrize("distinct", [False, True])
def test_order_is_by_code_point_with_null_least(source, distinct):
    words = pick(source.scan("word"), "plain", distinct=distinct)
    ascending = [(None,), ("B",), ("a",), ("ä",), ("ｚ",), ("😀",)]
    assert source.rows(Slice(words, (Order("plain"),))) == ascending
    assert source.rows(Slice(words, (Order("plain", True),))) == ascending[::-1]
    assert source.rows(Slice(words, (Order("plain"),), 2, 1)) == ascending[1:3]
    assert source.rows(Slice(words, (Order("plain"),), None, 4)) == ascending[4:]
    assert source.rows(Slice(words, (), 0)) == []


def test_a_slice_inside_a_join_and_a_union(source):
    top = Slice(pick(source.scan("staff"), "id"), (Order("id", True),), 2)
    use, sale = Use(top), source.scan("sale")
    assert source.rows(select([use, sale], holds("eq", use["id"], sale["seller"]), a=sale["amount"])) == [
        (1,)
    ]
    assert source.bag(Union((top, top), top.columns)) == [(3,), (3,), (4,), (4,)]


def test_unions_keep_duplicates_until_made_distinct(source):
    word, sale = source.scan("word"), source.scan("sale")
    branches = (
        select(word, holds("lt", word["id"], 3), v=word["w"]),
        select(sale, v=sale["note"], distinct=True),
    )
    union = Union((*branches, select([], v="a")), {"v": STRING})
    assert source.bag(union) == [(None,), ("A",), ("X",), ("a",), ("a",), ("x",)]
    once = pick(Use(union), "v", distinct=True)
    assert source.rows(Slice(once, (Order("v"),))) == [(None,), ("A",), ("X",), ("a",), ("x",)]


def test_unions_of_unlike_types(source):
    staff = source.scan("staff")

    def united(*values):
        common = common_type(each.type for each in values)
        branches = [select(staff, holds("eq", staff["id"], 2), v=convert(each, common)) for each in values]
        return {
            value
            for (value,) in source.rows(pick(Use(Union(tuple(branches), {"v": common})), "v", distinct=True))
        }

    thing = select([], v=IRI("urn:x")).outputs["v"]
    assert united(staff["id"], staff["name"], thing, NULL) == {2, "bob", IRI("urn:x"), None}
    assert united(staff["pay"], select([], v=Decimal("0.125")).outputs["v"]) == {
        Decimal("0.2"),
        Decimal("0.125"),
    }


def recursion(columns, *rules):
    """Each rule is a function of the rows so far."""
    definition = Definition("r", columns, tuple(rule(Use(Ref("r", columns))) for rule in rules))
    return Derived(Fixpoint((definition,)), "r")


def test_recursion_ends_on_cycles_and_tells_case_apart(source):
    edge = source.scan("edge")
    reached = recursion(
        {"node": STRING},
        lambda _: select([], node=Param("start", STRING)),
        lambda r: select([r, edge], holds("eq", r["node"], edge["a"]), node=edge["b"]),
    )
    assert source.bag(reached, start="a") == [("A",), ("a",), ("b",), ("long" * 15,)]
    assert "RECURSIVE" in source.text


def test_recursion_with_several_steps_inside_a_negation(source):
    staff, other = source.scan("staff"), source.scan("staff")
    related = recursion(
        {"id": INTEGER},
        lambda _: select([], id=4),
        lambda r: select(
            [r, staff], holds("eq", r["id"], staff["id"]), holds("gt", staff["boss"], 0), id=staff["boss"]
        ),
        lambda r: select(
            [r, staff], holds("eq", r["id"], staff["boss"]), holds("gt", staff["id"], 2), id=staff["id"]
        ),
    )
    assert source.bag(related) == [(1,), (3,), (4,)]
    use = Use(related)
    assert source.rows(
        select([other, use.joined("ANTI", holds("eq", use["id"], other["id"]))], id=other["id"])
    ) == [(2,)]


def test_deep_recursion_is_not_cut_short(database, describe):
    links = ", ".join(f"({n}, {n + 1})" for n in range(1200))
    database.run(
        f"CREATE TABLE link (a INTEGER PRIMARY KEY, b BIGINT NOT NULL); "
        f"INSERT INTO link VALUES {links}, (1200, {2**40})"
    )
    source = describe(database)
    link = source.scan("link")
    reached = recursion(
        {"n": INTEGER},
        lambda _: select([], n=0),
        lambda r: select([r, link], holds("eq", r["n"], link["a"]), n=link["b"]),
    )
    assert source.bag(reached) == [(n,) for n in (*range(1201), 2**40)]


def test_what_sql_would_get_wrong_is_refused(source):
    staff, columns = source.scan("staff"), {"id": INTEGER}
    twin = Use(Ref("r", columns))
    refused = {
        "not linear": recursion(columns, lambda r: select([r, twin], id=twin["id"])),
        "may not end": recursion(columns, lambda r: select(r, id=call("plus", INTEGER, r["id"], 1))),
        "not in the database": pick(twin, "id"),
        "built": Select((staff.input,), (), {"o": Build(Template(("urn:", "")), (staff["id"],))}),
        "`regex`": pick(staff, "id", where=[holds("regex", staff["name"], "a")]),
        "string with integer": pick(staff, "id", where=[holds("eq", staff["name"], 1)]),
    }
    for words, plan in refused.items():
        assert words in source.connector.refusal(plan)
