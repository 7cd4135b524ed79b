"""A body as a query whose answers tell how it holds: by which facts, alternatives and optional parts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mediator.logic.rules import (
    And,
    Apply,
    Atom,
    Constant,
    Formula,
    Optional,
    Or,
    Term,
    Variable,
    conjuncts,
)
from mediator.logic.traversal import exported_variables, map_terms, substitution, subterms
from mediator.planner.model import Model
from mediator.proofs.goals import Goal, predicate_of
from mediator.proofs.oracle import Bindings, equal, fresh

# What the variables of the alternatives that were not taken hold.
_FILLER = Constant(0)


@dataclass(frozen=True, eq=False)
class Choice:
    """A disjunction or an optional part. `tag` gives the position of the branch that holds, if any does."""

    formula: Or | Optional
    tag: Variable
    branches: tuple[Witnessed, ...]

    def taken(self, row: Bindings) -> Witnessed | None:
        position = row.get(self.tag)
        return self.branches[position] if isinstance(position, int) else None


@dataclass(frozen=True, eq=False)
class Witnessed:
    """A conjunction. `formula` has the same solutions, and also binds all that is needed to read `parts`."""

    formula: Formula
    parts: tuple[Formula | Choice, ...]
    # The variables that have a value here, those of the enclosing conjunctions included.
    visible: frozenset[Variable]
    # The atoms about sources, here and in the enclosing conjunctions.
    around: tuple[Atom, ...]
    columns: tuple[Variable, ...]

    def premises(self, row: Bindings, model: Model) -> Iterator[Goal]:
        for part in self.parts:
            if isinstance(part, Choice) and (branch := part.taken(row)):
                yield from branch.premises(row, model)
            elif isinstance(part, Atom) and model.source_of(part.module) is None:
                yield goal_of(part, row)


def goal_of(atom: Atom, row: Bindings) -> Goal:
    """For an atom among the `parts`, whose arguments are variables of its own."""
    predicate = predicate_of(atom, row)
    assert predicate is not None
    return Goal.of(predicate, [row[each] for each in atom.arguments if isinstance(each, Variable)])


def witnessed(
    body: Formula, model: Model, outer: frozenset[Variable] = frozenset(), around: tuple[Atom, ...] = ()
) -> Witnessed:
    """`outer` are the variables that have a value already. The body has no paths."""
    visible = outer.union(exported_variables(body))
    around += tuple(p for p in conjuncts(body) if isinstance(p, Atom) and model.source_of(p.module))
    asked: list[Formula] = []
    parts: list[Formula | Choice] = []
    for part in conjuncts(body):
        if isinstance(part, Or | Optional):
            choice = _choice(part, model, visible, around)
            asked.append(_asked(choice, visible))
            parts.append(choice)
        elif isinstance(part, Atom):
            atom, links = _exposed(part, is_derived=model.source_of(part.module) is None)
            asked += [atom, *links]
            parts.append(atom)
        else:
            asked.append(part)
            parts.append(part)
    formula = And(tuple(asked))
    return Witnessed(formula, tuple(parts), visible, around, tuple(exported_variables(formula)))


def _exposed(atom: Atom, is_derived: bool) -> tuple[Atom, list[Formula]]:
    """A derived fact is read into variables of its own: it may hold 2.0 where the rule's variable has 2."""
    links: list[Formula] = []

    def own(term: Term, always: bool = False) -> Term:
        if not always and not any(isinstance(each, Apply) for each in subterms(term)):
            return term
        links.append(equal(term, slot := fresh()))
        return slot

    arguments = tuple(own(each, is_derived) for each in atom.arguments)
    return replace(atom, name=own(atom.name), arguments=arguments), links


def _choice(
    formula: Or | Optional, model: Model, visible: frozenset[Variable], around: tuple[Atom, ...]
) -> Choice:
    branches = []
    for body in formula.parts if isinstance(formula, Or) else (formula.body,):
        # These become columns, and must not meet variables of the same name elsewhere in the rule.
        private: dict[Variable, Term] = {v: fresh() for v in exported_variables(body) if v not in visible}
        branches.append(witnessed(map_terms(body, substitution(private)), model, visible, around))
    return Choice(formula, fresh(), tuple(branches))


def _asked(choice: Choice, visible: frozenset[Variable]) -> Formula:
    bodies = []
    for position, branch in enumerate(choice.branches):
        others = (v for each in choice.branches if each is not branch for v in each.columns)
        filled = (equal(variable, _FILLER) for variable in others if variable not in visible)
        bodies.append(And((branch.formula, equal(choice.tag, Constant(position)), *filled)))
    span = choice.formula.span
    return Or(tuple(bodies), span) if isinstance(choice.formula, Or) else Optional(bodies[0], span)
