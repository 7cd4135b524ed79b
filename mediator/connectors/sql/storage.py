"""How a database holds a column, and what it takes to read it with our meaning."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mediator.logic.types import MAX_DIGITS, Type, decimal_type

NOT_NULL = "not null"


@dataclass(frozen=True, slots=True)
class Declared:
    """What `Column.declared` holds: a type, then traits after semicolons, as in `char(5); not null`."""

    spelling: str
    traits: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str) -> Declared:
        spelling, *traits = text.split("; ")
        return cls(spelling, tuple(traits))

    def __str__(self) -> str:
        return "; ".join((self.spelling, *self.traits))

    def having(self, *traits: str) -> Declared:
        return replace(self, traits=(*self.traits, *traits))

    @property
    def name(self) -> str:
        """The type in lower case, without sizes and collation."""
        return " ".join(re.sub(r"\(.*\)| collate .*", " ", self.spelling.lower()).split())

    @property
    def sizes(self) -> tuple[int, ...]:
        found = re.search(r"\(\s*(\d+)\s*(?:,\s*(-?\d+)\s*)?\)", self.spelling)
        return tuple(int(size) for size in found.groups() if size) if found else ()

    @property
    def decimal(self) -> Type:
        """The type of a DECIMAL of these sizes."""
        if not self.sizes:
            return decimal_type(None)
        precision, scale = (*self.sizes, 0)[:2]
        places, digits = max(scale, 0), max(precision - scale, 0)
        return decimal_type(places if places + digits <= MAX_DIGITS else None, digits)

    def trait(self, word: str) -> str | None:
        """What follows the word in a trait such as `collate latin1_bin`."""
        return next((each[len(word) + 1 :] for each in self.traits if each.startswith(word + " ")), None)


@dataclass(frozen=True, slots=True)
class Collation:
    """How the database compares some text."""

    name: str
    # Whether only the same code points are equal, and whether they also give the order.
    exact: bool = False
    ordered: bool = False
    # SQL that puts other text under this collation, so that an index can find it.
    adopt: str | None = None
    # Whether our connection has it at all, and whether it applies to any bound text.
    installed: bool = True
    usable: bool = True
    # Whether the database can be made to order this text by code point.
    sortable: bool = True


@dataclass(frozen=True, slots=True)
class Probe:
    """How to look a value up in a column as it is stored, so that an index can serve."""

    # What to bind; None for a value that the column cannot hold.
    adapt: Callable[[Any], Any]
    # The SQL type to bind it as, if not the usual one.
    cast: str | None = None


@dataclass(frozen=True, slots=True)
class Storage:
    """In each piece of SQL, `{0}` is the column."""

    type: Type
    # Our value, for a stored value that can be read.
    value: str = "{0}"
    # True for a stored value that can be read, where some cannot.
    guard: str | None = None
    # Whether all that lies between two values that can be read can be read too.
    gapless: bool = False
    # What to fetch so that the reader fails on just the values that fail the guard.
    fetch: str | None = None
    collation: Collation | None = None
    probe: Probe | None = None
    # Two columns of one family hold equal values when their stored values are equal.
    family: str | None = None
    # Large objects can be fetched, but not compared, grouped or sorted.
    comparable: bool = True
    # Whether it is a 32-bit float that the database cannot write as its shortest text.
    single: bool = False
    # Whether arithmetic on it already has 64 bits and a sign.
    wide: bool = False
    # Whether its text is a stand-in for a type that we do not know.
    unknown: bool = False
