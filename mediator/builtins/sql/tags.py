"""Looking into columns that are tagged as `values.encode` writes them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Set

from mediator.builtins.sql.text import Sql, case, cast_to, listed
from mediator.logic.types import DATETIME, INSTANT, Kind, Type, of_kinds

TEXTS = frozenset({Kind.STRING, Kind.LANGUAGE_STRING, Kind.OTHER})
EXACT_NUMBERS = frozenset({Kind.INTEGER, Kind.DECIMAL})
# The type of one kind; for decimals, the tagged one.
TYPE_OF = {kind: of_kinds(kind) for kind in Kind}


def has_kind(value: Sql, kinds: Set[Kind]) -> str | None:
    """The test that the value is of one of these kinds; None when it must be."""
    if value.type.kinds <= kinds:
        return None
    codes = sorted(ord(kind.value) for kind in value.type.kinds & kinds)
    return f"ascii({value}) IN ({listed(map(str, codes))})" if codes else "false"


def payload(value: Sql) -> str:
    return f"substr({value}, 2)"


def after_label(value: Sql) -> str:
    """The text of a tagged value that has a language or a data type before it."""
    return f"substr({value}, instr({value}, ' ') + 1)"


def label(value: Sql) -> str:
    return f"split_part({payload(value)}, ' ', 1)"


def without_end(text: Sql | str, count: int) -> str:
    return f"array_slice({text}, 1, {-count - 1})"


def instant_at(utc: Sql | str) -> Sql:
    # Casts between the two kinds of timestamp go through a slow calendar library.
    return Sql(f"make_timestamptz(epoch_us({utc}))", INSTANT)


def untag(value: Sql, kind: Kind) -> Sql:
    """A value that is known to be of this kind, in that kind's own form."""
    to = TYPE_OF[kind]
    if value.type.native:
        return value
    match to.native:
        case None:
            return Sql(value.text, to)
        case Kind.IRI | Kind.STRING:
            return Sql(payload(value), to)
        case Kind.BINARY:
            return Sql(f"unhex({payload(value)})", to)
        case Kind.INSTANT:
            return instant_at(cast_to(without_end(payload(value), 1), DATETIME))
    return cast_to(payload(value), to)


def by_kind(value: Sql, cases: Iterable[tuple[Set[Kind], Callable[[], Sql | str]]], *, known: bool) -> str:
    """The first case that has the value's kind, leaving out those that its type rules out.

    If it is `known` that some case fits, the last one needs no test. Otherwise other kinds give NULL.
    """
    remaining = value.type.kinds
    branches: list[tuple[str | None, Sql | str]] = []
    for kinds, write in cases:
        if remaining & kinds:
            branches.append((has_kind(value, remaining & kinds), write()))
            remaining -= kinds
    if known or not remaining:
        branches[-1] = (None, branches[-1][1])
    return case(branches)


def scale_of(of: Type) -> int:
    return of.scale or 0


def digits_of(of: Type) -> int:
    """How many digits a native exact number can have before the point."""
    return 19 if of.native is Kind.INTEGER else of.digits
