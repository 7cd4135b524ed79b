"""Many rules of few shapes run as few rules.

    p(X, Z) :- q(X, Y), r(Y, Z).         all(H, X, Z) :- rules(H, A, B), all(A, X, Y), all(B, Y, Z).
    s(X, Z) :- p(X, Y), q(Y, Z).    ->   rules = {(p, q, r), (s, p, q)}

Relations over the same domains become one, with a column that says which is meant. The rules of one shape
become a table, which also holds their constants. A round then costs a few joins, not a few for each rule.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from mediator.engine.arrays.facts import Domain, Facts
from mediator.engine.arrays.keys import UnsuitableError, distinct, joined, pack
from mediator.engine.arrays.program import Atom, Clause

_FEWEST_CLAUSES = 24
_CLAUSES_PER_SHAPE = 3
# Copying a larger relation would cost more than the joins that it saves.
_MOST_STATED_ROWS = 20_000


class Batches:
    def __init__(self, clauses: Sequence[Clause]) -> None:
        self._derived = {clause.head.facts for clause in clauses}
        self._groups: dict[Hashable, list[Facts]] = {}
        self._places: dict[Facts, tuple[Hashable, int]] = {}
        self._merged: dict[Hashable, Facts] = {}
        self._shapes: dict[Hashable, list[tuple[Clause, list[int]]]] = {}
        for clause in clauses:
            shape, row = self._shape(clause)
            self._shapes.setdefault(shape, []).append((clause, row))
        self.clauses: list[Clause] = []

    @classmethod
    def of(cls, clauses: Sequence[Clause]) -> Batches | None:
        if len(clauses) < _FEWEST_CLAUSES:
            return None
        batches = cls(clauses)
        if len(batches._shapes) * _CLAUSES_PER_SHAPE > len(clauses):
            return None
        try:
            batches._merge()
        except UnsuitableError:
            return None
        return batches

    def _is_constant(self, facts: Facts) -> bool:
        return facts.count == 1 and len(facts.domains) == 1 and facts not in self._derived

    def _place(self, facts: Facts) -> tuple[Hashable, int]:
        if facts not in self._places:
            group = facts if facts.count > _MOST_STATED_ROWS else (facts in self._derived, facts.domains)
            members = self._groups.setdefault(group, [])
            self._places[facts] = group, len(members)
            members.append(facts)
        return self._places[facts]

    def _parts(self, clause: Clause) -> tuple[list[Atom], list[Atom]]:
        """The atoms that get a column for their relation, and those that give a constant."""
        constants = {a.variables: a for a in clause.positive if self._is_constant(a.facts)}
        others = [atom for atom in clause.positive if constants.get(atom.variables) is not atom]
        return [clause.head, *others, *clause.negative], list(constants.values())

    def _shape(self, clause: Clause) -> tuple[Hashable, list[int]]:
        numbers: dict[int, int] = {}

        def renamed(variables: Sequence[int]) -> tuple[int, ...]:
            return tuple([numbers.setdefault(each, len(numbers)) for each in variables])

        atoms, constants = self._parts(clause)
        places = [self._place(atom.facts) for atom in atoms]
        shape = (
            tuple((group, renamed(atom.variables)) for atom, (group, _) in zip(atoms, places, strict=True)),
            tuple((atom.facts.domains, renamed(atom.variables)) for atom in constants),
            tuple((each.function, renamed(each[1:])) for each in clause.comparisons),
            len(clause.negative),
        )
        return shape, [*(tag for _, tag in places), *(int(atom.facts.keys[0]) for atom in constants)]

    def _merge(self) -> None:
        for group, members in self._groups.items():
            merged = self._merged[group] = Facts((Domain(len(members)), *members[0].domains))
            if members[0] not in self._derived:
                shift = sum(members[0].bits)
                merged.state(joined([each.keys | (tag << shift) for tag, each in enumerate(members)]))
        self.clauses = [self._batched(each) for each in self._shapes.values()]

    def _batched(self, alike: list[tuple[Clause, list[int]]]) -> Clause:
        model = alike[0][0]
        atoms, constants = self._parts(model)
        # Negative numbers name the variables for relations.
        tagged = [
            Atom(self._merged[self._places[atom.facts][0]], (~index, *atom.variables))
            for index, atom in enumerate(atoms)
        ]
        table = Facts([atom.facts.domains[0] for atom in (*tagged, *constants)])
        columns = list(np.array([row for _, row in alike], np.int64).T)
        table.state(distinct(pack(columns, table.bits, len(alike)), sum(table.bits)))
        rules = Atom(table, tuple(atom.variables[0] for atom in (*tagged, *constants)))
        end = len(tagged) - len(model.negative)
        origin = model.origin and model.origin + (" or one like it" if len(alike) > 1 else "")
        return Clause(tagged[0], (rules, *tagged[1:end]), tuple(tagged[end:]), model.comparisons, origin)

    def hand_back(self) -> None:
        """Gives each derived relation its rows."""
        for group, members in self._groups.items():
            if members[0] in self._derived:
                shift = sum(members[0].bits)
                keys = np.sort(self._merged[group].keys)
                bounds = keys.searchsorted(np.arange(len(members) + 1) << shift)
                keys &= (1 << shift) - 1
                for tag, facts in enumerate(members):
                    facts.state(keys[bounds[tag] : bounds[tag + 1]])
            self._merged[group].drop_indexes()
