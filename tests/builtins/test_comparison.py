import itertools
import operator
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediator import builtins
from mediator.algebra.arrow import to_values
from mediator.algebra.expressions import NULL, Call, Col, const
from mediator.logic.types import ANY, DATE, DOUBLE, INSTANT, INTEGER, STRING, decimal_type
from mediator.logic.values import IRI, LanguageString, Months, TypedString, ZonedDate, type_of
from tests.support.expressions import (
    aggregate,
    columns,
    columnwise,
    database,
    decimals,
    exactly,
    leaf,
    over,
    result_of,
    select,
)

EAST, WEST = timezone(timedelta(hours=2)), timezone(-timedelta(hours=3, minutes=30))
# In ascending order; the values of one row are equal.
LADDERS = [
    [[IRI("urn:B")], [IRI("urn:a")]],
    [
        [float("-inf")],
        [Decimal("-1.5"), -1.5],
        [0, Decimal(0), -0.0],
        [1e-7, Decimal("0.0000001")],
        [Decimal("0.1"), 0.1],
        [1, Decimal("1.00"), 1.0],
        [9],
        [2**63 - 2],
        [2**63 - 1],
        [1e22, Decimal(10**22)],
        [float("nan")],
    ],
    [[False], [True]],
    [[""], ["1"], ["B"], ["a"], ["a "], ["é"], ["\uffff"], ["😀"]],
    [[date(2023, 12, 31), ZonedDate.of(date(2023, 12, 31), WEST)], [date(2024, 1, 2)]],
    [
        [datetime(2024, 3, 1, 11, tzinfo=EAST)],
        [
            datetime(2024, 3, 1, 10),
            datetime(2024, 3, 1, 10, tzinfo=UTC),
            datetime(2024, 3, 1, 12, tzinfo=EAST),
            datetime(2024, 3, 1, 6, 30, tzinfo=WEST),
        ],
        [datetime(2024, 3, 1, 10, 0, 0, 5, tzinfo=UTC)],
    ],
    [[time(9)], [time(9, 0, 0, 1)], [time(10)]],
    [[timedelta(-2)], [timedelta(-1)], [timedelta(9)], [timedelta(10)]],
    [[Months(9)], [Months(10)]],
    [[b""], [b"\x01"], [b"\xff"]],
]
PLACED = [
    ((ladder, step), value)
    for ladder, steps in enumerate(LADDERS)
    for step, values in enumerate(steps)
    for value in values
]
OPERATORS = {name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")}
CALENDAR = {4, 5}


def expected(name, left, right):
    comparable = left[0] == right[0] or {left[0], right[0]} == CALENDAR
    return OPERATORS[name](left, right) if comparable or name in ("eq", "ne") else None


@pytest.mark.parametrize("name", OPERATORS)
def test_tagged_values_compare_by_value(name):
    pairs = list(itertools.product(PLACED, repeat=2))
    results = over(name, [(a, b) for (_, a), (_, b) in pairs], [ANY, ANY])
    assert results == [expected(name, a, b) for (a, _), (b, _) in pairs]


@pytest.mark.parametrize("name", ["eq", "lt"])
def test_native_values_compare_as_tagged_ones_do(name):
    by_type = {ANY: PLACED}
    for place, value in PLACED:
        by_type.setdefault(type_of(value), []).append((place, value))
    for left, right in itertools.product(by_type, repeat=2):
        pairs = list(itertools.product(by_type[left], by_type[right]))
        results = over(name, [(a, b) for (_, a), (_, b) in pairs], [left, right])
        assert results == [expected(name, a, b) for (a, _), (b, _) in pairs], (left, right)


@pytest.mark.parametrize("scales", [(0, 38), (2, 18), (30, 1)])
@columnwise
@given(data=st.data())
def test_decimals_of_any_scales_compare_exactly(scales, data):
    types = [decimal_type(scale, 38 - scale) for scale in scales]
    rows = data.draw(st.lists(st.tuples(*(decimals(of.scale, of.digits) for of in types)), min_size=10))
    rows.append((Decimal(0), Decimal(0)))
    for name, of in itertools.product(["eq", "lt"], [types, [ANY, ANY]]):
        assert over(name, rows, of) == [OPERATORS[name](*row) for row in rows]


def test_a_date_meets_a_moment_at_its_midnight():
    day, midnight = date(2024, 1, 1), datetime(2024, 1, 1)
    assert [result_of(name, day, midnight) for name in ("le", "ge", "eq")] == [True, True, False]
    assert result_of("lt", ZonedDate.of(day, EAST), midnight)


def test_a_language_or_data_type_makes_text_differ():
    german, english = LanguageString("a", "de"), LanguageString("a", "en")
    others = [german, english, "a", TypedString("a", "urn:t")]
    assert [result_of("eq", german, each) for each in others] == [True, False, False, False]
    assert result_of("lt", english, LanguageString("b", "de"))


def test_unlike_kinds_differ_but_have_no_order():
    assert builtins.call("lt", [const(1), const("1")]) is NULL
    assert isinstance(builtins.call("eq", [const(1), const("1")]), Call)


@pytest.mark.parametrize("of", [INTEGER, STRING, DOUBLE, DATE, INSTANT, decimal_type(2)], ids=str)
def test_columns_of_one_native_type_compare_plainly(of):
    written = [database()[1].expression(builtins.call(name, columns(of, of)), leaf) for name in ("eq", "lt")]
    assert written == ["(c0 = c1)", "(c0 < c1)"]


@pytest.mark.parametrize(
    "types",
    [(ANY, ANY), (ANY, INTEGER), (DOUBLE, ANY), (decimal_type(0, 38), decimal_type(18)), (INSTANT, ANY)],
)
def test_equality_is_a_hash_join(types):
    connection, sql = database()
    for name, of in zip("ab", types, strict=True):
        connection.execute(f"CREATE OR REPLACE TEMP TABLE {name} (c {builtins.sql_type(of)})")
        connection.execute(
            f"INSERT INTO {name} SELECT {builtins.literal(1 if of != INSTANT else None, of)} FROM range(999)"
        )
    # As it is when both sides are computed.
    sides = [
        builtins.call("coalesce", [Col(0, f"{name}.c", of)] * 2) for name, of in zip("ab", types, strict=True)
    ]
    connection.execute("SET disabled_optimizers = 'statistics_propagation'")
    plan = connection.sql(
        f"EXPLAIN SELECT 1 FROM a, b WHERE {sql.expression(builtins.call('eq', sides), leaf)}"
    ).fetchall()
    connection.execute("RESET disabled_optimizers")
    assert "hash join" in plan[0][1].lower().replace("_", " ")


@pytest.mark.parametrize("direction", ["NULLS FIRST", "DESC NULLS LAST"])
def test_sort_keys_order_all_kinds(direction):
    rows = [(None,), *((value,) for _, value in PLACED)]
    keys = ", ".join(f"{key} {direction}" for key in database()[1].sort_keys("c0", ANY))
    ordered = to_values(select("c0", rows[::2] + rows[1::2], [ANY], f"ORDER BY {keys}")[1], ANY)
    places = {exactly(value): place for place, value in PLACED} | {None: ()}
    found = [places[exactly(each)] for each in ordered]
    assert found == sorted(found, reverse="DESC" in direction)


def test_min_and_max_follow_the_sort_order():
    values = [10, None, Decimal("9.5"), "a", 9.75, "B"]
    assert exactly([aggregate("min", values), aggregate("max", values)]) == exactly([Decimal("9.5"), "a"])
    assert aggregate("min", [None], ANY) is None


@pytest.mark.parametrize(
    ("name", "arguments", "holds"),
    [
        ("oneOf", (1, "1", 1.0), True),
        ("oneOf", (1, "1", 2), False),
        ("between", (Decimal("1.5"), 1, 2.0), True),
        ("between", (0, 1, 2), False),
        ("equals", (1, 1.0, Decimal(1)), True),
        ("different", (1, "1", IRI("urn:1")), True),
        ("bool", ("true",), False),
    ],
)
def test_comparisons_of_several_values(name, arguments, holds):
    assert result_of(name, *arguments) is holds


def test_logic_has_three_values():
    rows = [(True, None), (False, None), (None, None), (True, "yes")]
    assert over("and", rows) == [None, False, None, None]
    assert over("or", rows) == [True, None, None, True]
    assert over("not_true", [row[:1] for row in rows]) == [False, True, True, False]
    assert over("if", [(test, 1, "no") for test, _ in rows]) == [1, "no", "no", 1]
    assert over("coalesce", [(None, 2), ("a", 2), (None, None)]) == [2, "a", None]
