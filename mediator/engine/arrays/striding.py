"""Long, thin recursion in few rounds.

    p(X, Z) :- p(X, Y), step(Y, Z).

Once the new rows have taken one step, the rule may go on with two steps at a time, then with four: S* is
(1 + S)(SS)*. That pays as long as the longer steps are not many more than the short ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from mediator.engine.arrays.facts import Facts
from mediator.engine.arrays.joins import Join
from mediator.engine.arrays.keys import distinct, joined
from mediator.engine.arrays.program import Atom, Clause
from mediator.engine.arrays.threads import Workers

# A round costs as much as this many rows, however few it has.
_ROWS_PER_ROUND = 1000
_FEWEST_ROUNDS = 8
_MOST_GROWTH = 3


class Striding:
    def __init__(self, clause: Clause, own: int, ends: dict[int, int], workers: Workers) -> None:
        self._clause = clause
        self._own = own
        # For each variable at which a step starts, the one at which it ends.
        self._ends = ends
        self._workers = workers
        self._most_steps = _MOST_GROWTH * clause.positive[1 - own].facts.count
        self._thin_rounds = 0
        self._has_failed = False

    @classmethod
    def of(cls, recursive: Sequence[Clause], workers: Workers) -> Striding | None:
        if len(recursive) != 1:
            return None
        (clause,) = recursive
        read = [atom.facts is clause.head.facts for atom in clause.positive]
        if sorted(read) != [False, True] or clause.negative or clause.comparisons:
            return None
        own = read.index(True)
        before, after = clause.positive[own].variables, clause.head.variables
        ends = {start: end for start, end in zip(before, after, strict=True) if start != end}
        step = clause.positive[1 - own].variables
        if sorted(step) != sorted([*ends, *ends.values()]) or set(ends.values()) & set(before):
            return None
        return cls(clause, own, ends, workers)

    def longer(self, new_rows: int) -> Join | None:
        """Called after each round: the join with steps twice as long, once thin rounds have cost as much."""
        step = self._clause.positive[1 - self._own]
        self._thin_rounds += new_rows < _ROWS_PER_ROUND
        # A round that doubles settles no rows, so it must never follow another such round.
        if self._has_failed or self._thin_rounds <= max(_FEWEST_ROUNDS, step.facts.count / _ROWS_PER_ROUND):
            return None
        self._thin_rounds = 0
        doubled = self._doubled(step)
        if doubled is None:
            self._has_failed = True
            return None
        atoms = list(self._clause.positive)
        atoms[1 - self._own] = Atom(doubled, step.variables)
        self._clause = replace(self._clause, positive=tuple(atoms))
        return Join(self._clause, self._own)

    def _doubled(self, step: Atom) -> Facts | None:
        # Negative numbers name the point between the two steps.
        first = tuple(~each if each not in self._ends else each for each in step.variables)
        second = tuple(~self._ends[each] if each in self._ends else each for each in step.variables)
        doubled = Facts(step.facts.domains)
        join = Join(
            Clause(Atom(doubled, step.variables), (Atom(step.facts, first), Atom(step.facts, second))), 0
        )
        parts, size = [], 0
        for keys in join.run(step.facts.keys, join.head_keys, self._workers):
            parts.append(keys)
            size += len(keys)
            if size > self._most_steps:
                return None
        return doubled.state(distinct(joined(parts), sum(doubled.bits)))
