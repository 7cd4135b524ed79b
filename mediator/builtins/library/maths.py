"""Mathematics

The meanings are those of Java's `Math`, except that an argument outside a function's domain, as in
`sqrt(-1)` or `log(0)`, gives no value, and that rounding keeps integers and decimals exact.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from mediator.builtins import dispatch
from mediator.builtins.calls import function_named
from mediator.builtins.declarations import Form, Function
from mediator.builtins.sql import decimals
from mediator.builtins.sql.canonical import widen
from mediator.builtins.sql.domains import EXACT, REAL, VALUE, WHOLE, Domain
from mediator.builtins.sql.tags import digits_of
from mediator.builtins.sql.text import Sql, cast_to, null
from mediator.builtins.sql.udfs import on_arrays
from mediator.logic.types import DOUBLE, INTEGER, NOTHING, Type, common_type

HALF_UP = "floor({0}) + if({0} - floor({0}) >= 0.5, 1, 0)"
_HALF_EVEN = "floor({0}) + if({0} - floor({0}) > 0.5 OR {0} - floor({0}) = 0.5 AND floor({0}) % 2 <> 0, 1, 0)"


def _real(name: str, sql: str, doc: str, *example: float) -> Function:
    """A function of doubles. The example's last number is the result."""
    form = Form((REAL,) * (len(example) - 1), DOUBLE, f"nullif({sql}, 'NaN')", partial=True)
    return Function(name, [form], doc, (example[:-1], example[-1]))


def _numpy(compute: Callable[..., Any], *parameters: Domain, gives: Type = DOUBLE) -> list[Form]:
    """For what DuckDB lacks. `compute` gets the numpy module and arrays; NaN in its result is no value."""

    def on_numbers(result: Type, *arrays: Any) -> Any:
        import numpy as np
        import pyarrow as pa

        with np.errstate(all="ignore"):
            values = compute(np, *(each.to_numpy(zero_copy_only=False) for each in arrays))
        return pa.array(values, pa.float64() if result == DOUBLE else pa.int64(), from_pandas=False)

    def write(*arguments: Sql) -> str:
        result = on_arrays(on_numbers, arguments, gives)
        return f"nullif({result}, 'NaN')" if gives == DOUBLE else result.text

    return [Form(parameters, gives, write, partial=gives == DOUBLE)]


def _ieee_remainder(np: Any, dividend: Any, divisor: Any) -> Any:
    size = np.abs(divisor)
    # The remainder by twice the divisor is exact, and tells whether the quotient is even.
    rest = np.fmod(np.abs(dividend), 2 * size)
    rest = np.where(
        2 * rest > size, np.where(2 * (rest - size) >= size, rest - size - size, rest - size), rest
    )
    return rest * np.copysign(1, dividend)


def _exponent(np: Any, number: Any) -> Any:
    return ((number.view(np.int64) >> 52) & 0x7FF) - 1023


def _ulp(np: Any, number: Any) -> Any:
    return np.where(
        np.isfinite(number), np.ldexp(1.0, np.maximum(_exponent(np, number), -1022) - 52), abs(number)
    )


def rounding(exact: str, real: str) -> list[Form]:
    def to_whole(value: Sql) -> Sql:
        return cast_to(exact.format(value), decimals.with_room(0, digits_of(value.type) + 1))

    return [Form((WHOLE,), INTEGER, "{0}"), Form((EXACT,), None, to_whole), Form((REAL,), DOUBLE, real)]


def _extreme(comparison: str) -> list[Form]:
    choice = f"CASE {{0}} {comparison} {{1}} WHEN true THEN {{0}} WHEN false THEN {{1}} END"

    def of_any(left: Sql, right: Sql) -> Sql:
        test = dispatch.apply(function_named("le" if comparison == "<=" else "ge"), [left, right])
        common = common_type([left.type, right.type])
        chosen = (
            f"CASE {test} WHEN true THEN {widen(left, common)} WHEN false THEN {widen(right, common)} END"
        )
        return Sql(chosen, common) if test.type.kinds else null(NOTHING)

    return [
        Form((WHOLE, WHOLE), INTEGER, choice),
        Form((EXACT, EXACT), None, partial(decimals.aligned, choice)),
        Form((REAL, REAL), DOUBLE, f"if(isnan({{0}}) OR isnan({{1}}), {{0}} + {{1}}, {choice})"),
        Form((VALUE, VALUE), None, of_any, partial=True),
    ]


FUNCTIONS = (
    Function("min", _extreme("<="), "The lesser of two values that compare.", ((3, 2), 2)),
    Function("max", _extreme(">="), "The greater of two values that compare.", (("a", "b"), "b")),
    Function(
        "floor", rounding("floor({0})", "floor({0})"), "Rounded down.", ((Decimal("-1.5"),), Decimal(-2))
    ),
    Function("ceil", rounding("ceil({0})", "ceil({0})"), "Rounded up.", ((1.2,), 2.0)),
    Function(
        "rint",
        rounding(_HALF_EVEN, f"({_HALF_EVEN})"),
        "The nearest whole number; halves go to the even one.",
        ((2.5,), 2.0),
    ),
    Function(
        "round",
        [
            Form((WHOLE,), INTEGER, "{0}"),
            Form((EXACT,), INTEGER, f"CAST({HALF_UP} AS BIGINT)"),
            Form(
                (REAL,),
                INTEGER,
                f"CASE WHEN isfinite({{0}}) THEN CAST({HALF_UP} AS BIGINT) END",
                partial=True,
            ),
        ],
        "The nearest integer; halves go up.",
        ((Decimal("-2.5"),), -2),
    ),
    Function(
        "signum",
        [
            Form((EXACT,), INTEGER, "CAST(sign({0}) AS BIGINT)"),
            Form((REAL,), DOUBLE, "if(isnan({0}), {0}, sign({0}))"),
        ],
        "-1, 0 or 1.",
        ((-7,), -1),
    ),
    _real("sqrt", "sqrt({0})", "The principal square root.", 9, 3.0),
    _real("cbrt", "cbrt({0})", "The cube root.", -8, -2.0),
    _real(
        "pow",
        "CASE WHEN {0} <> 0 OR {1} >= 0 THEN pow({0}, {1}) END",
        "The first to the power of the second.",
        2,
        10,
        1024.0,
    ),
    _real("exp", "exp({0})", "e to the power of the argument.", 0, 1.0),
    _real("log", "ln(nullif({0}, 0))", "The natural logarithm.", 1, 0.0),
    _real("log10", "log10(nullif({0}, 0))", "The logarithm to base 10.", 1000, 3.0),
    Function("expm1", _numpy(lambda np, x: np.expm1(x), REAL), "`exp(x) - 1`, exact near 0.", ((0,), 0.0)),
    Function(
        "log1p",
        _numpy(lambda np, x: np.where(x > -1, np.log1p(x), np.nan), REAL),
        "`log(1 + x)`, exact near 0.",
        ((0,), 0.0),
    ),
    Function(
        "hypot",
        _numpy(lambda np, x, y: np.hypot(x, y), REAL, REAL),
        "`sqrt(x * x + y * y)`, without overflow on the way.",
        ((3, 4), 5.0),
    ),
    _real("sin", "sin({0})", "The sine of an angle in radians.", 0, 0.0),
    _real("cos", "cos({0})", "The cosine.", 0, 1.0),
    _real("tan", "tan({0})", "The tangent.", 0, 0.0),
    _real("asin", "asin({0})", "The arc sine.", 1, math.pi / 2),
    _real("acos", "acos({0})", "The arc cosine.", 1, 0.0),
    _real("atan", "atan({0})", "The arc tangent.", 1, math.pi / 4),
    _real("atan2", "atan2({0}, {1})", "The angle of a point, given y and then x.", 0, -1, math.pi),
    _real("sinh", "sinh({0})", "The hyperbolic sine.", 0, 0.0),
    _real("cosh", "cosh({0})", "The hyperbolic cosine.", 0, 1.0),
    _real("tanh", "tanh({0})", "The hyperbolic tangent.", 0, 0.0),
    _real("toDegrees", "degrees({0})", "Radians as degrees.", math.pi, 180.0),
    _real("toRadians", "radians({0})", "Degrees as radians.", 180, math.pi),
    _real(
        "copySign",
        "abs({0}) * (1 - 2 * CAST({1} < 0 AS INTEGER))",
        "The first with the sign of the second.",
        2,
        -5,
        -2.0,
    ),
    _real("nextAfter", "nextafter({0}, {1})", "The next double towards the second.", 1, 0, 1 - 2**-53),
    _real("nextUp", "nextafter({0}, CAST('INF' AS DOUBLE))", "The next greater double.", 1, 1 + 2**-52),
    Function("ulp", _numpy(_ulp, REAL), "The distance to the next larger double.", ((1,), 2**-52)),
    Function(
        "getExponent", _numpy(_exponent, REAL, gives=INTEGER), "A double's binary exponent.", ((10,), 3)
    ),
    Function(
        "scalb",
        _numpy(lambda np, x, power: np.ldexp(x, np.clip(power, -5000, 5000).astype(np.int32)), REAL, WHOLE),
        "The first times 2 to the power of the second.",
        ((3, 4), 48.0),
    ),
    Function(
        "IEEERemainder",
        _numpy(_ieee_remainder, REAL, REAL),
        "The remainder after the nearest whole quotient.",
        ((5, 3), -1.0),
        aliases=("IEEEremainder",),
    ),
)
