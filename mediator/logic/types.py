"""What kinds of value a column can hold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

MAX_DIGITS = 38
# Quotients, and products that would need more, are rounded to this many places, halves away from zero.
ROUNDED_SCALE = 18


class Kind(Enum):
    """A kind of value. The letter is its tag in columns that mix kinds."""

    IRI = "I"  # blank nodes too, as `_:label`
    STRING = "s"
    LANGUAGE_STRING = "l"
    INTEGER = "i"  # 64 bits; larger whole numbers are decimals
    DECIMAL = "d"
    DOUBLE = "f"
    BOOLEAN = "b"
    DATE = "D"
    ZONED_DATE = "E"
    TIME = "T"
    DATETIME = "M"  # without a zone
    INSTANT = "Z"  # in UTC
    ZONED_DATETIME = "O"  # with any other offset
    DURATION = "P"  # held as microseconds
    MONTHS = "Y"  # a duration of whole months, held as their number
    BINARY = "x"
    OTHER = "o"  # a literal of any other data type
    SET = "S"


NUMBERS = frozenset({Kind.INTEGER, Kind.DECIMAL, Kind.DOUBLE})
MOMENTS = frozenset({Kind.DATETIME, Kind.INSTANT, Kind.ZONED_DATETIME})
DAYS = frozenset({Kind.DATE, Kind.ZONED_DATE})
_ALWAYS_TAGGED = frozenset({Kind.LANGUAGE_STRING, Kind.ZONED_DATE, Kind.ZONED_DATETIME, Kind.OTHER, Kind.SET})


@dataclass(frozen=True)
class Type:
    """The kinds that a column may hold.

    A column of one kind is native. Any other is tagged: text, as `values.encode` writes it. Native decimals
    have `scale` places and up to `digits` digits before the point; without a scale they are tagged too.
    """

    kinds: frozenset[Kind]
    scale: int | None = None
    digits: int = MAX_DIGITS - ROUNDED_SCALE

    @cached_property
    def native(self) -> Kind | None:
        """The kind of a native column; None for a tagged one."""
        if len(self.kinds) != 1:
            return None
        (kind,) = self.kinds
        return None if kind in _ALWAYS_TAGGED or (kind is Kind.DECIMAL and self.scale is None) else kind

    def __str__(self) -> str:
        if self == ANY:
            return "any"
        return " or ".join(kind.name.lower() for kind in Kind if kind in self.kinds) or "nothing"


def of_kinds(*kinds: Kind) -> Type:
    return Type(frozenset(kinds))


def decimal_type(scale: int | None, digits: int = MAX_DIGITS - ROUNDED_SCALE) -> Type:
    if scale is None or scale + digits > MAX_DIGITS:
        return of_kinds(Kind.DECIMAL)
    return Type(frozenset({Kind.DECIMAL}), scale, digits)


def common_type(types: Iterable[Type]) -> Type:
    """The type that holds every value of the given ones unchanged."""
    present = {each for each in types if each.kinds}
    if len(present) == 1:
        return present.pop()
    if present and all(each.native is Kind.DECIMAL for each in present):
        return decimal_type(max(each.scale or 0 for each in present), max(each.digits for each in present))
    return Type(frozenset(kind for each in present for kind in each.kinds))


def comparable_kinds(of: Type) -> frozenset[Kind]:
    """The kinds that a value of this type can equal: numbers, moments and days match by value."""
    return of.kinds.union(*(family for family in (NUMBERS, MOMENTS, DAYS) if family & of.kinds))


def matches_exactly(one: Type, other: Type) -> bool:
    """Whether values of these types are equal only when they are the same term, unlike 2 and 2.0."""
    for family in (NUMBERS, MOMENTS, DAYS):
        both = (one.kinds | other.kinds) & family
        if one.kinds & family and other.kinds & family and (len(both) > 1 or both & _ALWAYS_TAGGED):
            return False
    return True


NOTHING = of_kinds()
ANY = of_kinds(*Kind)
OBJECT = of_kinds(Kind.IRI)
STRING = of_kinds(Kind.STRING)
INTEGER = of_kinds(Kind.INTEGER)
DOUBLE = of_kinds(Kind.DOUBLE)
BOOLEAN = of_kinds(Kind.BOOLEAN)
DATE = of_kinds(Kind.DATE)
TIME = of_kinds(Kind.TIME)
DATETIME = of_kinds(Kind.DATETIME)
INSTANT = of_kinds(Kind.INSTANT)
DURATION = of_kinds(Kind.DURATION)
MONTHS = of_kinds(Kind.MONTHS)
BINARY = of_kinds(Kind.BINARY)
