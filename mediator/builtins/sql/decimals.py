"""Exact arithmetic on native integers and decimals. Past 38 digits it fails, and never before."""

from __future__ import annotations

import decimal
from typing import Any

from mediator.builtins.sql.canonical import widen
from mediator.builtins.sql.domains import ROUNDED
from mediator.builtins.sql.tags import digits_of, scale_of
from mediator.builtins.sql.text import Sql, cast_to, shares_arguments
from mediator.builtins.sql.udfs import on_arrays
from mediator.logic.errors import ModelError
from mediator.logic.types import MAX_DIGITS, ROUNDED_SCALE, Kind, Type, decimal_type

# Enough digits that cutting off the rest cannot change how a result is rounded.
_WIDE = decimal.Context(prec=4 * MAX_DIGITS, rounding=decimal.ROUND_DOWN)


def with_room(scale: int, digits: int = MAX_DIGITS) -> Type:
    return decimal_type(scale, min(digits, MAX_DIGITS - scale))


def as_decimal(value: Sql) -> Sql:
    return widen(value, with_room(scale_of(value.type), digits_of(value.type)))


def aligned(pattern: str, left: Sql, right: Sql, *, carry: int = 0) -> Sql:
    """The SQL pattern over two numbers that are brought to one scale, which the result has too."""
    scale = max(scale_of(left.type), scale_of(right.type))
    common = with_room(scale, max(digits_of(left.type), digits_of(right.type)) + carry)
    return cast_to(pattern.format(widen(left, common), widen(right, common)), common)


def multiply(left: Sql, right: Sql) -> Sql:
    scales = scale_of(left.type), scale_of(right.type)
    scale = min(sum(scales), max(ROUNDED_SCALE, *scales))
    digits = digits_of(left.type) + digits_of(right.type)
    if scale == sum(scales):
        return cast_to(f"{as_decimal(left)} * {as_decimal(right)}", with_room(scale, digits))
    return on_arrays(_product, [left, right], with_room(scale, digits + 1))


@shares_arguments
def divide(left: Sql, right: Sql) -> Sql:
    if left.type.native is right.type.native is Kind.INTEGER:
        twice = f"CAST({left} AS HUGEINT) * {2 * 10**ROUNDED_SCALE} // nullif({right}, 0)"
        rounded = f"({twice} + sign({left}) * sign({right})) // 2"
        return cast_to(f"CAST({rounded} AS DECIMAL(38,0)) * {10**-ROUNDED_SCALE:.{ROUNDED_SCALE}f}", ROUNDED)
    divisor = as_decimal(right)
    return on_arrays(_quotient, [as_decimal(left), cast_to(f"nullif({divisor}, 0)", divisor.type)], ROUNDED)


def _product(result: Type, left: Any, right: Any) -> Any:
    return _rounded("multiply", result, left, right)


def _quotient(result: Type, left: Any, right: Any) -> Any:
    return _rounded("divide", result, left, right)


def _rounded(operation: str, result: Type, left: Any, right: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    to = pa.decimal128(MAX_DIGITS, result.scale)
    # Arrow's widest decimal falls one digit short of the widest product, so a few batches go the slow way.
    if right.type.scale < MAX_DIGITS:
        try:
            wide_left = left.cast(pa.decimal256(MAX_DIGITS, left.type.scale))
            wide_right = right.cast(pa.decimal256(MAX_DIGITS - 1, right.type.scale))
            exact = pc.call_function(operation, [wide_left, wide_right])
            if exact.type.scale > to.scale:
                return pc.round(exact, to.scale, round_mode="half_towards_infinity").cast(to)
        except pa.ArrowInvalid:
            pass
    pairs = zip(left.to_pylist(), right.to_pylist(), strict=True)
    return pa.array(
        [None if None in pair else _rounded_one(operation, to.scale, *pair) for pair in pairs], to
    )


def _rounded_one(
    operation: str, scale: int, left: decimal.Decimal, right: decimal.Decimal
) -> decimal.Decimal:
    exact: decimal.Decimal = getattr(_WIDE, operation)(left, right)
    rounded = exact.quantize(decimal.Decimal(1).scaleb(-scale), decimal.ROUND_HALF_UP, _WIDE)
    if len(rounded.as_tuple().digits) > MAX_DIGITS:
        raise ModelError(f"a number is too large: {rounded:f} has more than {MAX_DIGITS} digits")
    return rounded
