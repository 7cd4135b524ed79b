"""The instances of a rule whose bodies hold, for a head that is given in whole or in part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from mediator.logic.predicates import Predicate
from mediator.logic.rules import And, Formula, Variable
from mediator.logic.values import Value
from mediator.planner.dependencies import Reading, uses_in
from mediator.planner.model import Clause
from mediator.proofs.goals import Definitions
from mediator.proofs.heads import match_head
from mediator.proofs.oracle import Bindings, Oracle, equal, fresh, tested
from mediator.proofs.witnesses import Witnessed, witnessed


@dataclass(frozen=True, eq=False)
class Instance:
    clause: Clause
    body: Witnessed
    row: Bindings


class RuleQuery:
    """A clause, ready to be asked for its instances."""

    def __init__(self, clause: Clause, leading: Sequence[Value], predicate: Predicate, known: Definitions):
        self.clause = clause
        self.body = witnessed(clause.body, known.model)
        self._leading = tuple(leading)
        self._slots = [fresh() for _ in clause.arguments]
        #: The variables that hold the arguments of the derived fact.
        self.head = self._slots[len(leading) :]
        self._formulas: dict[frozenset[Variable], Formula] = {}
        component = known.component(predicate)
        self.is_recursive = any(
            use.reading is Reading.PLAIN and known.component(use.predicate) is component
            for use in uses_in(known.model, clause.body)
        )

    def may_derive(self, values: Sequence[Value | None]) -> bool:
        return match_head(self.clause.arguments, (*self._leading, *values)) is not None

    def given(self, values: Sequence[Value | None]) -> Bindings:
        pairs = zip(self._slots, (*self._leading, *values), strict=True)
        return {slot: value for slot, value in pairs if value is not None}

    def formula(self, given: Bindings) -> Formula:
        if (bound := frozenset(given)) not in self._formulas:
            pairs = zip(self.clause.arguments, self._slots, strict=True)
            links = (tested(term, slot) if slot in bound else equal(slot, term) for term, slot in pairs)
            self._formulas[bound] = And((self.body.formula, *links))
        return self._formulas[bound]

    def instances(self, oracle: Oracle, values: Sequence[Value | None], limit: int) -> list[Instance]:
        """None among the values stands for any."""
        if not self.may_derive(values):
            return []
        given = self.given(values)
        rows = oracle.rows(self.formula(given), (*self.body.columns, *self.head), given, limit)
        return [Instance(self.clause, self.body, row) for row in rows]


class Rules(dict[Predicate, list[RuleQuery]]):
    """The rules that could derive each predicate's facts."""

    def __init__(self, known: Definitions) -> None:
        self._known = known

    def __missing__(self, predicate: Predicate) -> list[RuleQuery]:
        found = [RuleQuery(*each, predicate, self._known) for each in self._known.clauses(predicate)]
        return self.setdefault(predicate, found)
