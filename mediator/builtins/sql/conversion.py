"""From a value to the equal one of another type."""

from __future__ import annotations

from functools import partial

from mediator.builtins.sql import canonical, domains
from mediator.builtins.sql.parsing import first_of, from_text
from mediator.builtins.sql.tags import TYPE_OF, by_kind, digits_of, instant_at, payload, scale_of, untag
from mediator.builtins.sql.text import Sql, cast_to, let, null, shares_arguments
from mediator.logic.types import DATETIME, DAYS, MOMENTS, NUMBERS, STRING, Kind, Type, comparable_kinds


def holds(outer: Type, inner: Type) -> bool:
    """Whether each value of `inner` is one of `outer`."""
    if outer.native is Kind.DECIMAL and inner.kinds:
        return inner.native is Kind.DECIMAL and _has_room(outer, inner)
    return inner.kinds <= outer.kinds


def _has_room(outer: Type, inner: Type) -> bool:
    return scale_of(inner) <= scale_of(outer) and digits_of(inner) <= digits_of(outer)


@shares_arguments
def convert(value: Sql, to: Type) -> Sql:
    if holds(to, value.type):
        return canonical.widen(value, to)
    if not value.type.kinds & comparable_kinds(to):
        return null(to)
    kept = to.kinds - {Kind.DECIMAL} if to.native else to.kinds

    def keep() -> Sql | str:
        return untag(value, to.native) if to.native else canonical.tagged(value)

    families = [each for each in (NUMBERS, MOMENTS, DAYS) if each & to.kinds]
    others = [(family, partial(_equal_in_family, value, to, family)) for family in families]
    return Sql(by_kind(value, [(kept, keep), *others], known=False), to)


def _equal_in_family(value: Sql, to: Type, family: frozenset[Kind]) -> Sql:
    targets = [to] if to.native else [TYPE_OF[kind] for kind in Kind if kind in to.kinds & family]
    return first_of([_equal(value, target) for target in targets], to)


def _equal(value: Sql, to: Type) -> Sql:
    (kind,) = to.kinds
    match kind:
        case Kind.DOUBLE:
            return domains.REAL.read(value)
        case Kind.DECIMAL if to.native and value.type.native is Kind.INTEGER and _has_room(to, value.type):
            return cast_to(value, to)
        case Kind.INTEGER | Kind.DECIMAL:
            return from_text(plain_number(value), to)
        case Kind.DATE:
            return domains.DAY.read(value)
        case Kind.ZONED_DATE:
            return Sql(f"('E' || {canonical.text(domains.DAY.read(value))} || 'Z')", to)
        case Kind.DATETIME:
            return domains.UTC.read(value)
        case Kind.INSTANT:
            return instant_at(domains.UTC.read(value))
    # This kind has every offset but zero, and any of them gives an equal value.
    clock = Sql(f"({domains.UTC.read(value)} + to_hours(1))", DATETIME)
    return Sql(f"('O' || {canonical.text(clock)} || '+01:00')", to)


@shares_arguments
def plain_number(value: Sql) -> Sql:
    """A number as the canonical text of a decimal. A double counts as what it prints as."""
    cases = [
        ({Kind.DOUBLE}, lambda: _plain_double(untag(value, Kind.DOUBLE))),
        (NUMBERS, lambda: canonical.text(value) if value.type.native else payload(value)),
    ]
    return Sql(by_kind(value, cases, known=True), STRING)


@shares_arguments
def _plain_double(value: Sql) -> str:
    def without_exponent(text: Sql) -> str:
        digits = rf"regexp_replace({text}, '[-.]|e.*', '', 'g')"
        exponent = f"CAST(split_part({text}, 'e', 2) AS INTEGER)"
        sign = f"if({value} < 0, '-', '')"
        small = f"{sign} || '0.' || repeat('0', -1 - {exponent}) || {digits}"
        return (
            f"CASE WHEN contains({text}, 'e-') THEN {small}"
            f" WHEN contains({text}, 'e') THEN {sign} || rpad({digits}, {exponent} + 1, '0') ELSE {text} END"
        )

    printed = let(without_exponent, canonical.text(value))
    return (
        f"CASE WHEN {value} = trunc({value}) AND abs({value}) < 9223372036854775808"
        f" THEN CAST(CAST({value} AS BIGINT) AS VARCHAR) ELSE {printed} END"
    )
