"""Rules in the form that the array operators take: atoms over numbered variables, and nothing else.

A constant is a relation of one row, and an expression over one stored input is one more of its columns.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from mediator.engine.arrays.facts import Facts


class Atom(NamedTuple):
    """No variable occurs twice in an atom of a body."""

    facts: Facts
    variables: tuple[int, ...]


class Comparison(NamedTuple):
    function: str
    left: int
    right: int


@dataclass(frozen=True, eq=False)
class Clause:
    """A variable that occurs only in a negative atom is existential there."""

    head: Atom
    positive: tuple[Atom, ...]
    negative: tuple[Atom, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    origin: str | None = None
