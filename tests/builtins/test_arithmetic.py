import math
import operator
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediator import builtins
from mediator.algebra.expressions import const
from mediator.logic.errors import ModelError
from mediator.logic.types import ANY, DOUBLE, DURATION, INTEGER, STRING, decimal_type
from mediator.logic.values import Months, ZonedDate
from tests.support.expressions import (
    aggregate,
    case_id,
    columns,
    columnwise,
    database,
    decimals,
    evaluate,
    exactly,
    leaf,
    over,
    result_of,
)

D = Decimal
EAST = timezone(timedelta(hours=2))
EXACT = {
    "plus": operator.add,
    "minus": operator.sub,
    "mult": operator.mul,
    "div": operator.truediv,
    "mod": lambda a, b: a - b * math.trunc(a / b),
}


def rounded(number, scale):
    size = Fraction(math.floor(abs(number) * 10**scale + Fraction(1, 2)), 10**scale)
    return size if number >= 0 else -size


def numbers(scale):
    if scale is None:
        return st.integers(-(2**63), 2**63 - 1) | st.integers(-9, 9)
    return decimals(scale, 38 - scale) | decimals(scale, min(4, 38 - scale))


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize(
    "scales", [(None, None), (None, 2), (2, 2), (18, 18), (18, 2), (0, 30), (38, 38)], ids=case_id
)
@columnwise
@given(data=st.data())
def test_exact_arithmetic_agrees_with_fractions(name, scales, data):
    types = [INTEGER if scale is None else decimal_type(scale, 38 - scale) for scale in scales]
    call = builtins.call(name, columns(*types))
    scale = call.type.scale or 0
    limit = 2**63 if call.type == INTEGER else 10 ** (38 - scale)
    rows, expected = [], []
    for row in data.draw(st.lists(st.tuples(*map(numbers, scales)), min_size=15, max_size=15)):
        undefined = name in ("div", "mod") and not row[1]
        result = None if undefined else rounded(EXACT[name](*map(Fraction, row)), scale)
        # A sum or remainder also needs its arguments to fit the result's scale.
        needed = [result or 0, *(row if name in ("plus", "minus", "mod") else ())]
        if all(abs(Fraction(each)) < limit for each in needed):
            rows.append(row)
            expected.append(result)
    assert [each and Fraction(each) for each in evaluate(call, rows, types)] == expected


def test_scales_of_results():
    def scale(name, *scales):
        return builtins.call(name, columns(*map(decimal_type, scales))).type.scale

    assert [scale("plus", 2, 3), scale("mult", 2, 3), scale("mult", 18, 2), scale("div", 0, 0)] == [
        3,
        5,
        18,
        18,
    ]


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("div", (D("2400000.0"), D("0.95")), D("2526315.789473684210526316")),
        ("div", (-1, 2 * 10**18), D("-0.000000000000000001")),
        ("div", (1, 0), None),
        ("div", (D(1), D(0)), None),
        ("div", (1.0, 0), None),
        ("mod", (1, 0), None),
        ("mod", (-5.5, 2), -1.5),
        ("mod", (1.0, 0.0), None),
        ("plus", (1, 0.5), 1.5),
        ("plus", (1, "1"), None),
        ("mult", (D("0.1"), 3.0), 0.1 * 3.0),
        ("abs", (D("-1.5"),), D("1.5")),
        ("sqrt", (-1,), None),
        ("log", (0,), None),
        ("log", (-1,), None),
        ("log1p", (-1,), None),
        ("asin", (2,), None),
        ("pow", (0, -1), None),
        ("pow", (-8, 0.5), None),
        ("exp", (1000,), math.inf),
        ("round", (2.5,), 3),
        ("round", (0.49999999999999994,), 0),
        ("round", (math.nan,), None),
        ("rint", (D("-3.5"),), D(-4)),
        ("ceil", (D("-0.5"),), D(0)),
        ("signum", (-0.1,), -1.0),
        ("max", (1, D("0.5")), D(1)),
        ("min", (1, math.nan), math.nan),
        ("min", (1, "a"), None),
        ("getExponent", (0.0,), -1023),
        ("getExponent", (math.inf,), 1024),
        ("scalb", (1.0, 2**40), math.inf),
        ("plus", (date(2024, 1, 31), Months(1)), date(2024, 2, 29)),
        ("plus", (Months(-1), datetime(2024, 3, 31, 1, tzinfo=EAST)), datetime(2024, 2, 29, 1, tzinfo=EAST)),
        (
            "plus",
            (datetime(2024, 1, 1, tzinfo=UTC), timedelta(hours=25)),
            datetime(2024, 1, 2, 1, tzinfo=UTC),
        ),
        ("plus", (ZonedDate.of(date(2024, 1, 1), EAST), timedelta(1)), ZonedDate.of(date(2024, 1, 2), EAST)),
        ("plus", (date(9999, 12, 31), timedelta(1)), None),
        ("plus", (date(2024, 1, 1), Months(2**50)), None),
        ("plus", (time(23), timedelta(hours=2)), time(1)),
        ("plus", (Months(1), timedelta(1)), None),
        ("minus", (time(1), timedelta(hours=50)), time(23)),
        ("minus", (date(2024, 3, 1), timedelta(hours=1)), date(2024, 2, 29)),
        ("minus", (date(2024, 3, 1), date(2024, 2, 1)), timedelta(29)),
        ("minus", (datetime(2024, 1, 1, tzinfo=EAST), datetime(2024, 1, 1)), timedelta(hours=-2)),
        ("mult", (D("1.5"), timedelta(1)), timedelta(hours=36)),
        ("div", (timedelta(1), 4.0), timedelta(hours=6)),
        ("div", (timedelta(1), timedelta(hours=16)), D("1.5")),
        ("day", (datetime(2024, 1, 1, 1, tzinfo=EAST),), 1),
        ("hour", (datetime(2024, 1, 1, 1, tzinfo=EAST),), 1),
        ("week", (datetime(2021, 1, 3, 23, tzinfo=UTC),), 53),
        ("year", (ZonedDate.of(date(2024, 1, 1), EAST),), 2024),
    ],
    ids=case_id,
)
def test_result(name, arguments, expected):
    assert exactly(result_of(name, *arguments)) == exactly(expected)


@pytest.mark.parametrize(
    ("name", "in_python"),
    [
        ("IEEERemainder", math.remainder),
        ("hypot", math.hypot),
        ("nextAfter", math.nextafter),
        ("mod", math.fmod),
    ],
)
@columnwise
@given(data=st.data())
def test_functions_of_two_doubles_agree_with_python(name, in_python, data):
    doubles = (st.floats(-1e300, 1e300) | st.integers(-9, 9).map(float)).filter(bool)
    rows = data.draw(st.lists(st.tuples(doubles, doubles), min_size=20))
    assert over(name, rows) == pytest.approx([in_python(*row) for row in rows], rel=1e-15, abs=0)


def test_ulp_agrees_with_python():
    doubles = [0.0, 5e-324, -1.5, 1e300, 1.7976931348623157e308, math.inf]
    assert over("ulp", [(each,) for each in doubles]) == [math.ulp(each) for each in doubles]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("plus", (2**63 - 1, 1)),
        ("mult", (2**32, 2**32)),
        ("neg", (-(2**63),)),
        ("abs", (-(2**63),)),
        ("plus", (D(9 * 10**37), D(10**37))),
        ("plus", (D(10**37), D("0.55"))),
        ("mult", (D(10**19), D(10**19))),
        ("div", (D(10**19), D("0.01"))),
        ("round", (1e30,)),
    ],
    ids=case_id,
)
@pytest.mark.parametrize("tagged", [False, True])
def test_overflow_is_an_error(name, arguments, tagged):
    with pytest.raises(ModelError, match="a number is too large"):
        over(name, [arguments], [ANY] * len(arguments) if tagged else None)


def test_overflow_in_an_argument_is_not_swallowed():
    day, length = columns(ANY, DURATION)
    call = builtins.call("plus", [day, builtins.call("plus", [length, length])])
    with pytest.raises(ModelError, match="too large"):
        evaluate(call, [(date(2024, 1, 1), timedelta(microseconds=2**62 + 1))], [ANY, DURATION])


@pytest.mark.parametrize("name", ["plus", "div", "max", "oneOf"])
def test_sql_grows_with_the_depth_and_no_faster(name):
    def nested(depth):
        expr, other = columns(ANY, ANY)
        for _ in range(depth):
            expr = builtins.call("coalesce", [builtins.call(name, [expr, other]), other])
        return expr

    short, long = (len(database()[1].expression(nested(depth), leaf)) for depth in (3, 12))
    assert long < 5 * short


def test_nested_tagged_arithmetic():
    expr, other = columns(ANY, ANY)
    for name in ["plus", "mult", "minus", "div", "plus"]:
        expr = builtins.call(name, [expr, other])
    rows = [(1, 2), (1.0, 2), (D("0.5"), 2), ("a", 2), (1, 0)]
    assert exactly(evaluate(expr, rows, [ANY, ANY])) == exactly([D(4), 4.0, D("3.5"), None, None])


@pytest.mark.parametrize(
    ("name", "values", "of", "expected"),
    [
        ("count", [1, None, 1], None, 2),
        ("sum", [], INTEGER, 0),
        ("sum", [], decimal_type(2), D(0)),
        ("sum", [], ANY, 0),
        ("sum", ["a"], STRING, 0),
        ("sum", [1, "a", 2], ANY, 3),
        ("sum", [1, D("0.25"), None], ANY, D("1.25")),
        ("sum", [1, D("0.25"), 0.5], ANY, 1.75),
        ("sum", [timedelta(1), timedelta(2)], None, timedelta(3)),
        ("mean", [1, 1, 0], None, D("0.666666666666666667")),
        ("mean", [2**63 - 1] * 30, None, D(2**63 - 1)),
        ("avg", [1, "a", D(2)], ANY, D("1.5")),
        ("mean", [1, 2.0], ANY, 1.5),
        ("mean", [timedelta(1), timedelta(2)], None, timedelta(hours=36)),
        *(
            (name, [], of, None)
            for name in ("mean", "max", "variance", "collectset")
            for of in (ANY, STRING, DOUBLE)
        ),
        ("variance", [2, 4, 4, 4, "a", 5, 5, D(7), 9.0], ANY, 4.0),
        ("collectset", ["b", 2, None, "b"], ANY, frozenset({"b", 2})),
    ],
    ids=case_id,
)
def test_aggregate(name, values, of, expected):
    assert exactly(aggregate(name, values, of)) == exactly(expected)


def test_distinct_aggregates():
    results = [aggregate(name, [1, 1, 4], distinct=True) for name in ("count", "sum", "mean")]
    assert results == [2, 5, D("2.5")]


def test_a_sum_that_overflows_is_an_error():
    with pytest.raises(ModelError, match="too large"):
        aggregate("sum", [2**62, 2**62])


def test_random_values_depend_on_the_identifier_and_the_seed_only():
    rows = [(number,) for number in range(300)]

    def rolls(of, seed):
        return evaluate(builtins.call("randomInt", [*columns(of), const(1), const(6)]), rows, [of], seed)

    assert rolls(INTEGER, 1) == rolls(ANY, 1) != rolls(INTEGER, 2)
    assert set(rolls(INTEGER, 1)) == {1, 2, 3, 4, 5, 6}
    assert set(over("randomBool", rows)) == {True, False}
    assert set(over("randomEnum", [(*row, "a", 2) for row in rows])) == {"a", 2}
    lengths = over("randomDuration", [(*row, timedelta(1)) for row in rows])
    assert (
        timedelta(0) <= min(lengths) < timedelta(hours=2) < timedelta(hours=22) < max(lengths) < timedelta(1)
    )
    assert over("randomInt", [(1, 2, 1)]) == [None]


def test_a_random_argument_is_drawn_once():
    whole = builtins.call("round", [builtins.call("mult", [builtins.call("random", []), const(2)])])
    days = builtins.call(
        "plus", [const(date(2024, 1, 1)), builtins.call("mult", [const(timedelta(1)), whole])]
    )
    assert {each.day for each in evaluate(days, [()] * 300)} == {1, 2, 3}
