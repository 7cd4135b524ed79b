"""Evaluates recursion."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from mediator.algebra.plans import Fixpoint
from mediator.engine.database import Relation, no_rows
from mediator.engine.fixpoints.seminaive import least_fixpoint
from mediator.engine.strategies import CONTROL_LOOPS

if TYPE_CHECKING:
    from mediator.engine.execution import Execution


def evaluate(
    fixpoint: Fixpoint, execution: Execution, outer: Mapping[str, Relation]
) -> Mapping[str, Relation]:
    """The final rows of each definition. `outer` has the rows so far of the recursions around this one."""
    if fixpoint.strategy in CONTROL_LOOPS:
        return CONTROL_LOOPS[fixpoint.strategy](fixpoint, execution, outer)
    possible = [each for each in fixpoint.definitions if each.optimistic]
    certain = [each for each in fixpoint.definitions if not each.optimistic]
    if not possible:
        return least_fixpoint(certain, execution, outer)
    true = {each.name: no_rows(each.columns) for each in certain}
    while True:
        not_false = least_fixpoint(possible, execution, {**outer, **true})
        before, true = true, least_fixpoint(certain, execution, {**outer, **not_false})
        if all(true[name].rows == before[name].rows for name in true):
            return {**true, **not_false}
