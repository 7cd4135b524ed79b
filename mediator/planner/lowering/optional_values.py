"""An equality after an optional part tests the values that the part gives.

    _optional(?C[card -> ?G]), ?G = "gold"

If it bound `?G` first, as equalities otherwise do, every `?C` would be an answer.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from mediator.logic.rules import And, Atom, Builtin, Formula, Optional, Or, Variable
from mediator.logic.traversal import exported_variables, variables


def with_optional_values_tested(parts: Sequence[Formula], bound: Iterable[Variable]) -> Iterator[Formula]:
    if not any(isinstance(part, Optional) for part in parts):
        yield from parts
        return
    known = {*bound, *(each for part in parts if isinstance(part, Atom) for each in variables(part))}
    optional: set[Variable] = set()
    for part in parts:
        yield _as_test(part, known, optional)
        if isinstance(part, Optional) or (isinstance(part, Builtin) and optional & set(variables(part))):
            optional |= set(exported_variables(part)) - known
        known.update(exported_variables(part))


def _as_test(part: Formula, known: set[Variable], optional: set[Variable]) -> Formula:
    if isinstance(part, And | Or):
        return replace(part, parts=tuple(_as_test(each, known, optional) for each in part.parts))
    if isinstance(part, Builtin) and part.name == "eq" and known.issuperset(variables(part)):
        return part if optional.isdisjoint(variables(part)) else replace(part, name="isEqual")
    return part
