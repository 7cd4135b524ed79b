"""Semi-naive evaluation of clauses, one strongly connected component after the other."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from mediator.engine.arrays.facts import Facts
from mediator.engine.arrays.joins import Join, Rows
from mediator.engine.arrays.keys import Ids, UnsuitableError
from mediator.engine.arrays.program import Clause
from mediator.engine.arrays.striding import Striding
from mediator.engine.arrays.threads import Workers
from mediator.engine.progress import Progress
from mediator.logic.graphs import components


class Evaluator:
    def __init__(self, progress: Progress, most_rows: int) -> None:
        self.progress = progress
        self.workers = Workers(progress.check)
        self.most_rows = most_rows

    def saturate(self, clauses: Iterable[Clause]) -> None:
        """Derives all that follows. No relation that a clause negates may be derived here."""
        deriving: dict[Facts, list[Clause]] = {}
        for clause in clauses:
            deriving.setdefault(clause.head.facts, []).append(clause)

        def read(facts: Facts) -> Iterable[Facts]:
            return (a.facts for clause in deriving[facts] for a in clause.positive if a.facts in deriving)

        for component in components(deriving, read):
            self._component(component, [clause for facts in component for clause in deriving[facts]])

    def _component(self, members: Sequence[Facts], clauses: Sequence[Clause]) -> None:
        # Where a clause reads one relation twice, its first reading meets only the rows from before the new
        # ones, and the second all rows, so that no two new rows are joined twice.
        early: dict[Facts, list[Join]] = {each: [] for each in members}
        late: dict[Facts, list[Join]] = {each: [] for each in members}
        recursive = []
        for clause in clauses:
            seen = set()
            for index, atom in enumerate(clause.positive):
                if atom.facts in early:
                    (late if atom.facts in seen else early)[atom.facts].append(Join(clause, index))
                    seen.add(atom.facts)
            if seen:
                recursive.append(clause)
            else:
                self.apply(clause)
        striding = Striding.of(recursive, self.workers)
        rounds = 0
        while any(each.settled < each.count for each in members):
            rounds += 1
            if recursive:
                self.progress.next_round(rounds)
            for facts in members:
                start, end = facts.settled, facts.count
                if start == end:
                    continue
                new = facts.keys[start:]
                for join in early[facts]:
                    self._derive(join, new)
                if striding and (longer := striding.longer(len(new))):
                    # These rows stay new: they have yet to take the longer step.
                    early[facts] = [longer]
                    self.progress.used("doubled steps")
                    continue
                facts.settled = end
                for join in late[facts]:
                    self._derive(join, new)

    def apply(self, clause: Clause) -> None:
        """Once, over relations that are complete."""
        first = first_atom(clause)
        self._derive(Join(clause, first), clause.positive[first].facts.keys)

    def _derive(self, join: Join, new: Ids) -> None:
        progress, head = self.progress, join.clause.head.facts
        progress.check()
        before, progress.rule = progress.rule, join.clause.origin
        head.known.expect(len(new))
        count = head.count

        def unseen(rows: Rows) -> Ids:
            return head.known.unseen(join.head_keys(rows), rows.are_distinct)

        for keys in join.run(new, unseen, self.workers):
            # A slice that ran beside this one may have added some of them since.
            keys = keys if head.count == count else head.known.unseen(keys, True)
            if len(keys):
                progress.add_facts(len(keys))
                if progress.facts > self.most_rows:
                    raise UnsuitableError
                head.add(keys)
        if head.count == count:
            progress.rule = before
        if join.used_matrix:
            progress.used("bit matrices")


def first_atom(clause: Clause) -> int:
    """A join of complete relations starts at the smallest, unless the others only filter the largest."""
    atoms = clause.positive
    by_size = sorted(range(len(atoms)), key=lambda index: atoms[index].facts.count)
    largest = set(atoms[by_size[-1]].variables)
    return by_size[-1] if all(largest.issuperset(atom.variables) for atom in atoms) else by_size[0]
