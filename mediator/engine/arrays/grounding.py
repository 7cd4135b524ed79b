"""The well-founded model in time linear in the rules' instances, where alternating would take many turns.

Alternating makes true atoms only come, and possible atoms only go. Each such event happens once a certain
number of others have:

| Event | After |
|---|---|
| an instance of a certain rule fires | all its positive atoms are true and all its negated ones gone |
| an atom is true | one of its instances fires |
| an instance of an optimistic rule dies | one positive atom is gone or one negated atom true |
| an atom is gone | all its instances are dead |

So events are counted down, a whole wave at a time. Atoms that only support each other never go this way;
they are looked for whenever the waves end.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mediator.engine.arrays.evaluation import Evaluator, first_atom
from mediator.engine.arrays.facts import Domain, Facts
from mediator.engine.arrays.joins import Join, Rows
from mediator.engine.arrays.keys import Flags, Ids, bits_for, distinct, joined, pack, ranges
from mediator.engine.arrays.program import Atom, Clause

# An instance takes about as much memory as this many facts.
_FACTS_PER_INSTANCE = 4


class TooManyInstancesError(Exception):
    pass


@dataclass(frozen=True)
class _Instances:
    """Of one clause: the number of each one's head, and of each of its atoms that may yet change."""

    heads: Ids
    positive: list[Ids]
    negative: list[Ids]


class _Events:
    def __init__(self, count: int) -> None:
        self._count = count
        self._causes: list[Ids] = []
        self._effects: list[Ids] = []
        self._needs: list[Ids] = [np.zeros(count, np.int64)]

    def require(self, heads: Ids, causes: Sequence[Ids], needed: int) -> None:
        """Each head hears from an instance once `needed` of its causes have happened."""
        if len(causes) != 1:
            instances = np.arange(self._count, self._count + len(heads))
            self._count += len(heads)
            self._needs.append(np.full(len(heads), needed))
            self._causes += causes
            self._effects += [instances] * len(causes)
            causes = [instances]
        self._causes += causes
        self._effects.append(heads)

    def start(self, atom_needs: Ids, evaluator: Evaluator) -> None:
        self._check = evaluator.progress.check
        self._missing = joined([atom_needs, *self._needs[1:]]).copy()
        self.happened: Flags = np.zeros(self._count, np.bool_)
        causes = joined(self._causes)
        self._targets = joined(self._effects).take(causes.argsort())
        self._counts = np.bincount(causes, minlength=self._count)
        self._starts = self._counts.cumsum() - self._counts
        self.spread((self._missing <= 0).nonzero()[0])

    def spread(self, wave: Ids) -> None:
        bits, missing, happened = bits_for(self._count), self._missing, self.happened
        while len(wave):
            self._check()
            happened[wave] = True
            reached = self._targets.take(ranges(self._starts.take(wave), self._counts.take(wave)))
            np.subtract.at(missing, reached, 1)
            wave = distinct(reached[(missing.take(reached) <= 0) > happened.take(reached)], bits)


class Grounding:
    """Each relation of both sides must hold all rows that it can ever have."""

    def __init__(self, certain: Sequence[Clause], optimistic: Sequence[Clause], evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._room = evaluator.most_rows // _FACTS_PER_INSTANCE
        self._true = dict.fromkeys(clause.head.facts for clause in certain)
        self._atoms: dict[Facts, tuple[int, Ids]] = {}
        count = 0
        for facts in dict.fromkeys(clause.head.facts for clause in (*certain, *optimistic)):
            self._atoms[facts] = count, distinct(facts.keys, sum(facts.bits))
            count += facts.count
        # Two more atoms stand for those that are in no relation: one is never true, and one is gone.
        self._never, self._gone, self._count = count, count + 1, count + 2
        self._certain = [self._instances(clause) for clause in certain]
        self._optimistic = [self._instances(clause) for clause in optimistic]

    def _instances(self, clause: Clause) -> _Instances:
        positive = [atom for atom in clause.positive if atom.facts in self._atoms]
        negative = [atom for atom in clause.negative if atom.facts in self._atoms]
        atoms = [clause.head, *positive, *negative]
        variables = tuple(dict.fromkeys(each for atom in atoms for each in atom.variables))
        fixed = tuple(atom for atom in clause.negative if atom.facts not in self._atoms)
        first = first_atom(clause)
        join = Join(
            replace(clause, head=Atom(Facts([Domain()] * len(variables)), variables), negative=fixed), first
        )

        def numbers(rows: Rows) -> list[Ids]:
            return [self._numbers(atom, rows) for atom in atoms]

        parts = []
        for part in join.run(clause.positive[first].facts.keys, numbers, self._evaluator.workers):
            parts.append(part)
            self._room -= len(part[0])
            if self._room < 0:
                raise TooManyInstancesError
        heads, *body = (joined([part[index] for part in parts]) for index in range(len(atoms)))
        return _Instances(heads, body[: len(positive)], body[len(positive) :])

    def _numbers(self, atom: Atom, rows: Rows) -> Ids:
        first, known = self._atoms[atom.facts]
        absent = self._never if atom.facts in self._true else self._gone
        if not len(known):
            return np.full(rows.size, absent)
        keys = pack([rows.columns[each] for each in atom.variables], atom.facts.bits, rows.size)
        places = known.searchsorted(keys)
        return np.where(known.take(places, mode="clip") == keys, places + first, absent)

    def solve(self) -> None:
        """Leaves each relation with its final rows."""
        events, is_possible = _Events(self._count), np.zeros(self._count, np.bool_)
        for facts, (first, keys) in self._atoms.items():
            is_possible[first : first + len(keys)] = facts not in self._true
        is_possible[self._gone] = True
        for each in self._certain:
            events.require(each.heads, each.positive + each.negative, len(each.positive + each.negative))
        for each in self._optimistic:
            events.require(each.heads, each.positive + each.negative, 1)
        support = np.bincount(joined([each.heads for each in self._optimistic]), minlength=self._count)
        events.start(np.where(is_possible, support, 1), self._evaluator)
        turns = 0
        while any(each.positive for each in self._optimistic):
            self._evaluator.progress.next_round(turns := turns + 1)
            changed = events.happened[: self._count]
            unfounded = (is_possible & ~changed & ~self._founded(changed)).nonzero()[0]
            if not len(unfounded):
                break
            events.spread(unfounded)
        for facts, (first, keys) in self._atoms.items():
            changed = events.happened[first : first + len(keys)]
            facts.reset(facts.domains)
            facts.state(keys[changed if facts in self._true else ~changed])

    def _founded(self, changed: Flags) -> Flags:
        """The possible atoms that living instances derive from nothing."""
        events = _Events(self._count)
        for each in self._optimistic:
            alive = ~changed.take(each.heads)
            for atoms in each.positive + each.negative:
                alive &= ~changed.take(atoms)
            events.require(each.heads[alive], [atoms[alive] for atoms in each.positive], len(each.positive))
        events.start(np.ones(self._count, np.int64), self._evaluator)
        return events.happened[: self._count]
