"""Rule instances for a recursion that has too many to fetch, such as a non-linear closure.

The engine derives its facts round by round into tables that also hold the round. An instance whose premises
are all from earlier rounds cannot be part of a circle, and one query finds it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import pyarrow as pa

from mediator.algebra.arrow import to_batch
from mediator.algebra.plans import Table
from mediator.logic.errors import LimitError
from mediator.logic.predicates import NO_MODULE, Predicate, predicate_read
from mediator.logic.rules import And, Atom, Builtin, Constant, Form, Formula, Not, Or, Term, Variable
from mediator.logic.types import common_type
from mediator.logic.values import IRI, Value, encode, type_of
from mediator.planner.dependencies import Reading, uses_in
from mediator.proofs.goals import Definitions, Goal
from mediator.proofs.instances import Instance, RuleQuery, Rules
from mediator.proofs.oracle import Oracle, equal, fresh

_ROUND = fresh()


class Rounds:
    def __init__(self, oracle: Oracle, known: Definitions, rules: Rules, first: Goal) -> None:
        self._oracle = oracle
        self._known = known
        self._model = known.model
        self._rules = rules
        self._members = known.component(first.predicate)
        if any(each.is_wild for each in self._members):
            label = first.predicate.label(known.model.names)
            hint = "a rule with a variable class or property makes too many facts depend on each other"
            raise LimitError(f"the search for a proof of `{label}` has grown too large", hint=hint)
        self._kept = self._unchanged_positions()
        self._witnesses: dict[RuleQuery, Formula] = {}
        self._start(first)

    def instance(self, goal: Goal) -> Instance | None:
        if any(goal.key[position] != encode(value) for position, value in self._fixed.items()):
            self._start(goal)
        while not (found := self._witness(goal)) and self._advance():
            pass
        return found

    def _unchanged_positions(self) -> list[int]:
        """Arguments that every rule passes on as they are; only facts that share them matter."""
        if len(self._members) > 1:
            return []
        (predicate,) = self._members
        pairs = [
            (rule.clause.arguments, use.atom.arguments)
            for rule in self._rules[predicate]
            for use in uses_in(self._model, rule.clause.body)
            if use.atom and use.predicate == predicate and use.reading is Reading.PLAIN
        ]
        return [n for n in range(predicate.arity) if all(head[n] == read[n] for head, read in pairs)]

    def _start(self, goal: Goal) -> None:
        self._fixed = {position: goal.values[position] for position in self._kept}
        self._numbers = count()
        self._tables: dict[IRI, Table] = {}
        for predicate in self._members:
            self._tables[self._name(predicate)] = _table([], predicate.arity + 1)
            self._tables[self._name(predicate, "stated")] = _table(
                self._model.facts.get(predicate, []), predicate.arity
            )
            self._tables[self._name(predicate, "added")] = self._model.tables.get(predicate) or _table(
                [], predicate.arity
            )
            self._tables[self._name(predicate, "stored")] = self._known.stored(predicate)
        self._frozen = self._model.with_tables(self._tables)

    def _name(self, predicate: Predicate, role: str = "derived") -> IRI:
        return IRI(f"{NO_MODULE}/{role}/{self._members.index(predicate)}")

    def _read(self, predicate: Predicate, *arguments: Term, role: str = "derived") -> Atom:
        return Atom(Form.PREDICATE, Constant(self._name(predicate, role)), arguments)

    def _earlier(self, formula: Formula) -> Formula:
        """The formula over the facts of the rounds before `_ROUND`. Negations still see all facts."""
        if isinstance(formula, And | Or):
            return replace(formula, parts=tuple(map(self._earlier, formula.parts)))
        if isinstance(formula, Atom) and (predicate := predicate_read(formula)) in self._members:
            read = self._read(predicate, *formula.arguments, number := fresh())
            return And((read, Builtin("lt", (number, _ROUND))))
        return formula

    def _witness(self, goal: Goal) -> Instance | None:
        for rule in self._rules[goal.predicate]:
            if rule.may_derive(goal.values):
                given = rule.given(goal.values)
                if rule not in self._witnesses:
                    own = self._read(goal.predicate, *rule.head, _ROUND)
                    self._witnesses[rule] = And((own, self._earlier(rule.formula(given))))
                for row in self._oracle.rows(
                    self._witnesses[rule], rule.body.columns, given, 1, self._frozen
                ):
                    return Instance(rule.clause, rule.body, row)
        return None

    def _advance(self) -> bool:
        """False once a round adds nothing."""
        number = next(self._numbers)
        before = dict(self._tables)
        for predicate in self._members:
            columns, own_round = tuple(fresh() for _ in range(predicate.arity)), fresh()
            new = And(
                (
                    Or(tuple(self._derivations(predicate, columns))),
                    *(Builtin("isEqual", (columns[n], Constant(value))) for n, value in self._fixed.items()),
                    Not(self._read(predicate, *columns, fresh())),
                    equal(own_round, _ROUND),
                )
            )
            body = Or((self._read(predicate, *columns, own_round), new))
            self._tables[self._name(predicate)] = self._oracle.table(
                body, (*columns, own_round), {_ROUND: number}, model=self._frozen
            )
        self._frozen = self._model.with_tables(self._tables)
        return any(table.data.num_rows > before[name].data.num_rows for name, table in self._tables.items())

    def _derivations(self, predicate: Predicate, columns: tuple[Variable, ...]) -> Iterator[Formula]:
        yield from (self._read(predicate, *columns, role=role) for role in ("stated", "added", "stored"))
        for clause in (rule.clause for rule in self._rules[predicate]):
            yield And((self._earlier(clause.body), *map(equal, columns, clause.arguments)))


def _table(rows: list[tuple[Value, ...]], arity: int) -> Table:
    columns = {f"c{n}": common_type(type_of(row[n]) for row in rows) for n in range(arity)}
    return Table("stated", columns, pa.Table.from_batches([to_batch(rows, columns)]))
