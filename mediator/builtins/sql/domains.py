"""What a parameter takes: some kinds of value, and the one form in which the implementation sees them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

from mediator.builtins.sql import canonical
from mediator.builtins.sql.tags import (
    EXACT_NUMBERS,
    TEXTS,
    after_label,
    by_kind,
    has_kind,
    payload,
    untag,
    without_end,
)
from mediator.builtins.sql.text import Sql, case, cast_to, null, shares_arguments
from mediator.logic import types
from mediator.logic.types import ANY, DATE, DATETIME, DAYS, DOUBLE, MOMENTS, NUMBERS, STRING, Kind, Type

ROUNDED = types.decimal_type(types.ROUNDED_SCALE)


@dataclass(frozen=True, eq=False)
class Domain:
    name: str
    kinds: frozenset[Kind]
    # It is only given values of these kinds, though their type may allow more.
    read: Callable[[Sql], Sql]
    wants_text: bool = False

    def read_or_null(self, value: Sql) -> Sql:
        return _read_or_null(value, self)


@shares_arguments
def _read_or_null(value: Sql, domain: Domain) -> Sql:
    if not value.type.kinds & domain.kinds:
        return null(domain.read(Sql("NULL", ANY)).type)
    result = domain.read(value)
    return Sql(case([(has_kind(value, domain.kinds), result)]), result.type)


@cache
def only(kind: Kind) -> Domain:
    return Domain(kind.name.lower().replace("_", " "), frozenset({kind}), lambda value: untag(value, kind))


def unchanged(name: str, kinds: frozenset[Kind]) -> Domain:
    """Values of several kinds, each as it is."""

    def read(value: Sql) -> Sql:
        possible = value.type.kinds & kinds
        if possible == value.type.kinds:
            return value
        return untag(value, *possible) if len(possible) == 1 else Sql(value.text, Type(possible))

    return Domain(name, kinds, read)


def _text(value: Sql) -> Sql:
    if value.type.native:
        return value
    cases = [({Kind.STRING}, lambda: payload(value)), (TEXTS, lambda: after_label(value))]
    return Sql(by_kind(value, cases, known=True), STRING)


def _exact(value: Sql) -> Sql:
    if value.type.native:
        return value
    return cast_to(payload(value), ROUNDED if Kind.DECIMAL in value.type.kinds else types.INTEGER)


def _real(value: Sql) -> Sql:
    match value.type.native:
        case Kind.DOUBLE:
            return value
        case Kind.INTEGER:
            return cast_to(value, DOUBLE)
        case Kind.DECIMAL:
            # The direct cast does not always give the nearest double.
            return cast_to(cast_to(value, STRING), DOUBLE)
    return cast_to(payload(value), DOUBLE)


def _day(value: Sql) -> Sql:
    return value if value.type.native else cast_to(f"substr({value}, 2, 10)", DATE)


def _clock(value: Sql) -> Sql:
    match value.type.native:
        case Kind.DATETIME:
            return value
        case Kind.DATE:
            return cast_to(value, DATETIME)
        case Kind.INSTANT:
            return Sql(f"make_timestamp(epoch_us({value}))", DATETIME)
    cases = [
        (DAYS, lambda: f"substr({value}, 2, 10)"),
        ({Kind.DATETIME}, lambda: payload(value)),
        ({Kind.INSTANT}, lambda: without_end(payload(value), 1)),
        ({Kind.ZONED_DATETIME}, lambda: without_end(payload(value), 6)),
    ]
    return cast_to(by_kind(value, cases, known=True), DATETIME)


def _utc(value: Sql) -> Sql:
    if not value.type.kinds & {Kind.ZONED_DATE, Kind.ZONED_DATETIME}:
        return _clock(value)
    minutes = f"CAST(left(right({value}, 5), 2) AS INTEGER) * 60 + CAST(right({value}, 2) AS INTEGER)"
    has_offset = (
        f"{has_kind(value, {Kind.ZONED_DATE, Kind.ZONED_DATETIME}) or 'true'} AND right({value}, 1) <> 'Z'"
    )
    offset = (
        f"CASE WHEN {has_offset} THEN if(left(right({value}, 6), 1) = '-', -1, 1) * ({minutes}) ELSE 0 END"
    )
    return Sql(f"({_clock(value)} - to_minutes({offset}))", DATETIME)


VALUE = Domain("value", ANY.kinds, lambda value: value)
# A constant that names a data type. The planner passes it as text.
TYPE_NAME = replace(only(Kind.STRING), name="type name")
TEXT = Domain("text", TEXTS, _text, wants_text=True)
AS_TEXT = Domain("value", ANY.kinds, canonical.text, wants_text=True)
TRUTH = only(Kind.BOOLEAN)
WHOLE = only(Kind.INTEGER)
# A native integer or decimal.
EXACT = Domain("decimal", EXACT_NUMBERS, _exact)
REAL = Domain("number", NUMBERS, _real)
DAY = Domain("date", DAYS, _day)
# What the calendar and the clock show in the value's own zone; a day is its midnight.
CLOCK = Domain("calendar", DAYS | MOMENTS, _clock)
# The same in UTC, which is also the zone of values without one.
UTC = Domain("calendar", DAYS | MOMENTS, _utc)
TIME = only(Kind.TIME)
DURATION = only(Kind.DURATION)
MONTHS = only(Kind.MONTHS)
SET = only(Kind.SET)
