"""Well-founded negation: what is not false and what is true are computed in turn, each negating the other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mediator.algebra.plans import Definition
from mediator.engine.database import Relation, no_rows
from mediator.engine.fixpoints.seminaive import by_arrays, least_fixpoint

if TYPE_CHECKING:
    from mediator.engine.execution import Execution


def well_founded_model(
    definitions: Sequence[Definition], execution: Execution, outer: Mapping[str, Relation]
) -> Mapping[str, Relation]:
    progress = execution.new_progress()
    with progress.naming_the_rule():
        if (found := by_arrays(definitions, execution, outer, progress)) is not None:
            return found
    possible = [each for each in definitions if each.optimistic]
    certain = [each for each in definitions if not each.optimistic]
    true = {each.name: no_rows(each.columns) for each in certain}
    progress.used("alternating fixpoint")
    turns = 0
    while True:
        progress.next_round(turns := turns + 1)
        progress.facts = 0
        not_false = least_fixpoint(possible, execution, {**outer, **true}, progress)
        before, true = true, least_fixpoint(certain, execution, {**outer, **not_false}, progress)
        execution.release(before.values())
        if all(true[name].rows == before[name].rows for name in true):
            return {**true, **not_false}
        execution.release(not_false.values())
