"""Arithmetic

Integers have 64 bits and decimals 38 digits; going past either is an error. If one argument is a double, so
is the result. A quotient of integers or decimals is a decimal with 18 places, halves rounded away from
zero. A product is rounded likewise if it has more places than 18 and than either factor. Decimals in a
column that mixes kinds count with 18 places. Dividing by zero gives no value.

A duration can be added to a date, a moment or a time, which keeps its kind and zone. Adding months stops at
the end of a shorter month. Results outside the years 1 to 9999 are no value.
"""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from mediator.algebra.expressions import NULL, Expr, const
from mediator.builtins.calls import call
from mediator.builtins.declarations import BindingMode, Form, Function
from mediator.builtins.sql import canonical, decimals
from mediator.builtins.sql.domains import (
    CLOCK,
    DAY,
    DURATION,
    EXACT,
    MONTHS,
    REAL,
    TIME,
    UTC,
    WHOLE,
    Domain,
    unchanged,
)
from mediator.builtins.sql.tags import by_kind, digits_of, instant_at, payload, scale_of
from mediator.builtins.sql.text import Sql, attempt, cast_to, let
from mediator.logic import types
from mediator.logic.types import ANY, DATE, DATETIME, DAYS, DOUBLE, INTEGER, MOMENTS, Kind

_LENGTHS = ((DURATION, types.DURATION), (MONTHS, types.MONTHS))


def _interval(length: Sql) -> Sql:
    """As an SQL interval, which is no type of ours: only `_shift` may see it."""
    count = length if length.type.native else f"CAST({payload(length)} AS BIGINT)"
    cases = [
        ({Kind.MONTHS}, lambda: f"to_months(TRY_CAST({count} AS INTEGER))"),
        ({Kind.DURATION}, lambda: f"to_microseconds({count})"),
    ]
    return Sql(by_kind(length, cases, known=True), length.type)


_CALENDAR = unchanged("calendar", DAYS | MOMENTS)
_INTERVAL = Domain("duration/months", frozenset({Kind.DURATION, Kind.MONTHS}), _interval)


def _shift(sign: str, start: Sql, interval: Sql) -> Sql:
    def like_start(clock: Sql) -> Sql:
        if start.type.native is Kind.INSTANT:
            moved: Sql | str = instant_at(clock)
        elif start.type.native:
            moved = cast_to(clock, start.type)
        else:
            # The tag and the zone stay as they are.
            zone = f"regexp_extract({start}, '(?:Z|[+-][0-9]{{2}}:[0-9]{{2}})$')"
            cases = [
                (DAYS, lambda: canonical.text(cast_to(clock, DATE))),
                (MOMENTS, lambda: canonical.text(clock)),
            ]
            moved = f"left({start}, 1) || {by_kind(start, cases, known=True)} || {zone}"
        return Sql(f"CASE WHEN year({clock}) BETWEEN 1 AND 9999 THEN {moved} END", start.type)

    result: Sql = let(like_start, Sql(attempt(f"{{0}} {sign} {{1}}", CLOCK.read(start), interval), DATETIME))
    return result


def _additive(sign: str) -> list[Form]:
    plain = f"({{0}} {sign} {{1}})"
    return [
        Form((WHOLE, WHOLE), INTEGER, plain),
        Form((EXACT, EXACT), None, partial(decimals.aligned, plain, carry=1)),
        Form((REAL, REAL), DOUBLE, plain),
        *(Form((length, length), of, plain) for length, of in _LENGTHS),
    ]


def _shifts(sign: str) -> list[Form]:
    return [
        Form((_CALENDAR, _INTERVAL), None, partial(_shift, sign), partial=True),
        Form((TIME, DURATION), types.TIME, f"({{0}} {sign} to_microseconds({{1}} % {canonical.DAY}))"),
    ]


def _swapped(form: Form) -> Form:
    return Form(form.parameters[::-1], form.gives, lambda left, right: form.write(right, left), form.partial)


def _scalings(exact: Callable[[Sql, Sql], Sql], real: str) -> list[Form]:
    """A duration times or by a number, to the nearest microsecond or month."""

    def exactly(length: Sql, factor: Sql) -> Sql:
        return cast_to(exact(Sql(length.text, INTEGER), factor), INTEGER)

    roughly = f"CAST(round(nullif({real}, 'NaN')) AS BIGINT)"
    return [
        Form((length, number), of, write, partial=True)
        for length, of in _LENGTHS
        for number, write in ((EXACT, exactly), (REAL, roughly))
    ]


def _ratio(left: Sql, right: Sql) -> Sql:
    return decimals.divide(Sql(left.text, INTEGER), Sql(right.text, INTEGER))


def _remainder(left: Sql, right: Sql) -> Sql:
    result = decimals.aligned("{0} % nullif({1}, 0)", left, right)
    digits = min(digits_of(left.type), digits_of(right.type))
    return Sql(result.text, decimals.with_room(scale_of(result.type), digits))


def _keeping_type(pattern: str) -> list[Form]:
    def write(value: Sql) -> Sql:
        return Sql(pattern.format(value), value.type)

    return [Form((each,), None, write) for each in (WHOLE, EXACT, REAL, DURATION, MONTHS)]


def _unless_zero(guard: Expr, result: Expr) -> Expr:
    return call("if", [call("ne", [guard, const(0)]), result, NULL])


def _solving(name: str, first: BindingMode, second: BindingMode) -> tuple[BindingMode, ...]:
    return BindingMode(name, (0, 1), 2), first, second


_TIMES = _scalings(decimals.multiply, "{0} * {1}")
_DIFFERENCE = "(epoch_us({0}) - epoch_us({1}))"

FUNCTIONS = (
    Function(
        "plus",
        [*_additive("+"), *_shifts("+"), *map(_swapped, _shifts("+"))],
        "`+`",
        ((date(2024, 2, 28), timedelta(days=2)), date(2024, 3, 1)),
        modes=_solving("plus", BindingMode("minus", (2, 1), 0), BindingMode("minus", (2, 0), 1)),
    ),
    Function(
        "minus",
        [
            *_additive("-"),
            *_shifts("-"),
            *(Form((each, each), types.DURATION, _DIFFERENCE) for each in (DAY, UTC, TIME)),
        ],
        "`-`. Two dates, moments or times differ by a duration.",
        ((5, Decimal("1.5")), Decimal("3.5")),
        modes=_solving("minus", BindingMode("plus", (2, 1), 0), BindingMode("minus", (0, 2), 1)),
    ),
    Function(
        "mult",
        [
            Form((WHOLE, WHOLE), INTEGER, "({0} * {1})"),
            Form((EXACT, EXACT), None, decimals.multiply),
            Form((REAL, REAL), DOUBLE, "({0} * {1})"),
            *_TIMES,
            *map(_swapped, _TIMES),
        ],
        "`*`",
        ((10, Decimal("1.4")), Decimal(14)),
        aliases=("multiply",),
        modes=_solving("mult", BindingMode("div", (2, 1), 0), BindingMode("div", (2, 0), 1)),
    ),
    Function(
        "div",
        [
            Form((EXACT, EXACT), None, decimals.divide, partial=True),
            Form((REAL, REAL), DOUBLE, "({0} / nullif({1}, 0))", partial=True),
            *_scalings(decimals.divide, "{0} / nullif({1}, 0)"),
            *(Form((length, length), None, _ratio, partial=True) for length, _ in _LENGTHS),
        ],
        "`/`",
        ((7, 2), Decimal("3.5")),
        modes=_solving("div", BindingMode("#dividend", (2, 1), 0), BindingMode("#divisor", (0, 2), 1)),
    ),
    Function(
        "#dividend",
        [Form((REAL, REAL), ANY)],
        lower=lambda quotient, divisor: _unless_zero(divisor, call("mult", [quotient, divisor])),
    ),
    Function(
        "#divisor",
        [Form((REAL, REAL), ANY)],
        lower=lambda dividend, quotient: _unless_zero(dividend, call("div", [dividend, quotient])),
    ),
    Function(
        "mod",
        [
            Form((WHOLE, WHOLE), INTEGER, "({0} % nullif({1}, 0))", partial=True),
            Form((EXACT, EXACT), None, _remainder, partial=True),
            Form((REAL, REAL), DOUBLE, "nullif({0} % {1}, 'NaN')", partial=True),
        ],
        "The remainder, with the sign of the first argument.",
        ((-7, 2), -1),
    ),
    Function(
        "neg",
        _keeping_type("(- {0})"),
        "`-` before one argument.",
        ((3,), -3),
        modes=(BindingMode("neg", (0,), 1), BindingMode("neg", (1,), 0)),
    ),
    Function("abs", _keeping_type("abs({0})"), "The size without the sign.", ((-3,), 3)),
)
