"""Well-founded negation over arrays."""

from __future__ import annotations

from collections.abc import Sequence

from mediator.engine.arrays.evaluation import Evaluator
from mediator.engine.arrays.grounding import Grounding, TooManyInstancesError
from mediator.engine.arrays.program import Clause

# Most programs have settled by then, and are spared the listing of their instances.
_TURNS_BEFORE_GROUNDING = 3


def well_founded(certain: Sequence[Clause], optimistic: Sequence[Clause], evaluator: Evaluator) -> None:
    """Each side negates only the other, in atoms all of whose variables are bound."""
    progress = evaluator.progress

    def clear(clauses: Sequence[Clause]) -> None:
        for facts in {clause.head.facts for clause in clauses}:
            progress.facts -= facts.count
            facts.reset(facts.domains)

    def again(clauses: Sequence[Clause]) -> int:
        clear(clauses)
        evaluator.saturate(clauses)
        return sum(facts.count for facts in {clause.head.facts for clause in clauses})

    true = turns = 0
    while True:
        if turns == _TURNS_BEFORE_GROUNDING:
            # Whatever is true at the end is derived when nothing is negated, and the same goes for possible.
            clear(certain)
            again(optimistic)
            again([_without_negated(clause, optimistic) for clause in certain])
            try:
                Grounding(certain, optimistic, evaluator).solve()
            except TooManyInstancesError:
                clear(certain)
                true = 0
            else:
                progress.used("negation by counting instances")
                return
        progress.next_round(turns := turns + 1)
        again(optimistic)
        before, true = true, again(certain)
        if true == before:
            progress.used("alternating fixpoint")
            return


def _without_negated(clause: Clause, other_side: Sequence[Clause]) -> Clause:
    changing = {each.head.facts for each in other_side}
    negative = tuple(atom for atom in clause.negative if atom.facts not in changing)
    return Clause(clause.head, clause.positive, negative, clause.comparisons, clause.origin)
