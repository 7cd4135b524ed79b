"""The keys by which values match and sort."""

from __future__ import annotations

from collections.abc import Callable, Set

from mediator.builtins.sql import canonical, domains
from mediator.builtins.sql.conversion import plain_number
from mediator.builtins.sql.tags import EXACT_NUMBERS, TEXTS, by_kind, digits_of, has_kind, scale_of, untag
from mediator.builtins.sql.text import Sql, case, let, listed, shares_arguments
from mediator.logic.types import DAYS, MAX_DIGITS, MOMENTS, NUMBERS, Kind, Type, decimal_type

_ZONED = {Kind.ZONED_DATE, Kind.ZONED_DATETIME}
# Kinds sort in this order, and those that stand together sort among each other.
_RANKS: tuple[Set[Kind], ...] = (
    {Kind.IRI},
    NUMBERS,
    {Kind.BOOLEAN},
    TEXTS,
    DAYS | MOMENTS,
    *({kind} for kind in (Kind.TIME, Kind.DURATION, Kind.MONTHS, Kind.BINARY, Kind.SET)),
)
EXACT_UNCHANGED = domains.unchanged("decimal", EXACT_NUMBERS)


@shares_arguments
def match_key(value: Sql, other: Type) -> str:
    """SQL that equals `match_key(y, value.type)` exactly when the value equals `y`, of the type `other`."""
    both = value.type.kinds | other.kinds
    if value.type.native and other.native:
        if both <= EXACT_NUMBERS:
            return exact_key(value, other)
        if len(both) == 1:
            return value.text
        if both <= NUMBERS:
            return domains.REAL.read(value).text
        if both <= MOMENTS:
            return domains.UTC.read(value).text

    def mixed(family: frozenset[Kind]) -> frozenset[Kind]:
        """The family, if equal values of it can have different tagged forms on the two sides."""
        shared = value.type.kinds & family and other.kinds & family
        return family if shared and (len(both & family) > 1 or both & family & _ZONED) else frozenset()

    cases: list[tuple[Set[Kind], Callable[[], str]]] = [
        (mixed(NUMBERS) - {Kind.INTEGER}, lambda: f"('i' || {plain_number(value)})"),
        (mixed(MOMENTS) - {Kind.DATETIME}, lambda: canonical.tagged(domains.UTC.read(value))),
        (mixed(DAYS) - {Kind.DATE}, lambda: f"('D' || substr({value}, 2, 10))"),
        (value.type.kinds, lambda: canonical.tagged(value)),
    ]
    return by_kind(value, cases, known=True) if value.type.kinds else value.text


@shares_arguments
def exact_key(value: Sql, other: Type) -> str:
    """An integer or decimal in a form that compares with one of the type `other`, and cannot overflow."""
    if value.type.native and other.native:
        if (value.type.native, value.type.scale) == (other.native, other.scale):
            return value.text
        scale = max(scale_of(value.type), scale_of(other))
        common = decimal_type(scale, max(digits_of(value.type), digits_of(other)))
        if common.native:
            return canonical.widen(value, common).text
    return f"CASE WHEN {value} IS NOT NULL THEN {let(_exact_parts, canonical.text(value))} END"


def _exact_parts(text: Sql) -> str:
    """The nearest double decides nearly always; the digits before and after the point break ties."""
    whole = f"coalesce(TRY_CAST(split_part({text}, '.', 1) AS HUGEINT), 0)"
    digits = f"CAST(rpad(split_part({text}, '.', 2), {MAX_DIGITS}, '0') AS HUGEINT)"
    fraction = f"if(starts_with({text}, '-'), -1, 1) * {digits}"
    return f"{{'near': CAST({text} AS DOUBLE), 'whole': {whole}, 'fraction': {fraction}}}"


def sort_keys(value: Sql) -> list[str]:
    """A total order across kinds. Of values that tie so far, all or none have NULL for the next key."""
    if value.type.native:
        return [value.text]
    kinds = value.type.kinds
    ranks = [each for each in _RANKS if each & kinds]
    keys = [case((has_kind(value, each), str(rank)) for rank, each in enumerate(ranks))] * (len(ranks) > 1)
    if kinds & NUMBERS:
        keys.append(domains.REAL.read_or_null(value).text)
    if kinds & EXACT_NUMBERS:
        # Different numbers can have the same nearest double.
        keys.append(case([(has_kind(value, NUMBERS), let(_exact_parts, plain_number(value)))]))
    keys += [each.read_or_null(value).text for each in (domains.TEXT, domains.UTC) if each.kinds & kinds]
    for kind in (Kind.DURATION, Kind.MONTHS):
        if kind in kinds:
            keys.append(case([(has_kind(value, {kind}), untag(value, kind))]))
    return [*keys, value.text]


def sort_key(value: Sql) -> str:
    """All of `sort_keys` as one value."""
    return f"row({listed(sort_keys(value))})"
