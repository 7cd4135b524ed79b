"""Finds the first condition of a body that leaves no solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mediator.logic.predicates import NO_MODULE
from mediator.logic.rules import (
    Aggregation,
    And,
    Atom,
    Builtin,
    Constant,
    Form,
    Formula,
    FunctionTerm,
    Not,
    Optional,
    Or,
    Variable,
    conjuncts,
)
from mediator.logic.templates import Template
from mediator.logic.traversal import exported_variables, subformulas, term_variables, variables
from mediator.planner.lowering.conjunctions import UnboundError
from mediator.planner.lowering.operation_frames import UnboundInputError
from mediator.proofs.heads import HeadMatch, Spelling
from mediator.proofs.oracle import Bindings, Oracle, tested
from mediator.proofs.sources import SourceFacts


@dataclass(frozen=True)
class Progress:
    """The conditions that hold together, and some of their solutions."""

    given: Bindings
    spellings: dict[Variable, Spelling]
    passed: tuple[Formula, ...] = ()
    samples: Sequence[Bindings] = ()

    @property
    def bound(self) -> set[Variable]:
        return {*self.given, *exported_variables(And(self.passed))}

    def formula(self, *more: Formula) -> And:
        """The conditions so far and these, held to the arguments of the head's function terms."""
        parts = (*self.passed, *more)
        bound = {*self.given, *exported_variables(And(parts))}
        template = Template.of_function(NO_MODULE, 1)
        spelt = (
            tested(FunctionTerm(NO_MODULE, (variable,)), Constant(template.build([spelling.text])))
            for variable, spelling in self.spellings.items()
            if variable in bound
        )
        return And((*parts, *spelt))


@dataclass(frozen=True)
class Failure:
    # One condition, or a call with its inputs.
    conditions: tuple[Formula, ...]
    before: Progress


def start(body: Formula, head: HeadMatch) -> tuple[Progress, list[Formula]]:
    """The head's values go in at once, except where a value from outside would change what a part means."""
    late: set[Variable] = set()
    for part in subformulas(body):
        if isinstance(part, Optional):
            late.update(exported_variables(part))
        elif isinstance(part, Aggregation):
            late.update(v for v in term_variables(*part.terms) if v not in part.groups)
    own = {v for part in conjuncts(body) if isinstance(part, Atom) for v in variables(part)}
    aggregated = {
        v for p in subformulas(body) if isinstance(p, Aggregation) for v in term_variables(*p.terms)
    }
    late -= own - aggregated
    given = {variable: value for variable, value in head.values.items() if variable not in late}
    checks = [*((v, value) for v, value in head.values.items() if v in late), *head.open]
    last = [tested(term, Constant(value)) for term, value in checks]
    return Progress(given, head.spellings, samples=[given]), [*conjuncts(body), *last]


class Conditions:
    def __init__(self, oracle: Oracle, sources: SourceFacts) -> None:
        self._oracle = oracle
        self._sources = sources

    def first_failure(self, progress: Progress, parts: Sequence[Formula]) -> Failure | None:
        pending = list(parts)
        while pending:
            group, samples = self._next(progress, pending)
            if not samples:
                return Failure(group, progress)
            progress = replace(progress, passed=(*progress.passed, *group), samples=samples)
            pending = [part for part in pending if not any(part is each for each in group)]
        return None

    def solutions(self, progress: Progress, *more: Formula) -> list[Bindings]:
        formula = progress.formula(*more)
        return self._oracle.samples(formula, exported_variables(formula), progress.given)

    def _next(self, progress: Progress, pending: list[Formula]) -> tuple[tuple[Formula, ...], list[Bindings]]:
        """The first condition that can be tried with what is bound so far, and the solutions with it."""
        for part in pending:
            if not _waits(part, pending, progress.bound):
                group = self._group(part, pending, progress)
                try:
                    return group, self.solutions(progress, *group)
                except (UnboundError, UnboundInputError):
                    continue
        return tuple(pending), self.solutions(progress, *pending)

    def _group(self, part: Formula, pending: list[Formula], progress: Progress) -> tuple[Formula, ...]:
        """A source's frame starts with what picks out the row or makes the call, wherever that is written."""
        source = self._oracle.model.source_of(part.module) if isinstance(part, Atom) else None
        if source is None or not isinstance(part, Atom):
            return (part,)
        frame = self._sources.frame(part, [each for each in pending if isinstance(each, Atom)])
        if source.schema.operations:
            return tuple(self._sources.inputs(frame)) or (part,)
        known = progress.bound | set(progress.spellings)

        def turn(atom: Atom) -> int:
            if atom.form is Form.MEMBER:
                return 0
            needed = term_variables(atom.arguments[1])
            return 3 if not known.issuperset(needed) else 1 if needed else 2

        return (min(frame, key=turn),)


def _waits(part: Formula, pending: Sequence[Formula], bound: set[Variable]) -> bool:
    """Whether the part would mean something else before the other conditions have bound its variables."""
    if not isinstance(part, Not | Optional | Aggregation | Or):
        return False
    later = [each for each in pending if each is not part]
    if isinstance(part, Optional):
        later = [each for each in later if not isinstance(each, Optional)]
    bindable = {
        variable
        for each in later
        if not (isinstance(each, Builtin) and each.name != "eq" and isinstance(part, Optional))
        for variable in exported_variables(each)
    }
    own = set() if isinstance(part, Optional) else set(exported_variables(part))
    if isinstance(part, Aggregation):
        own.update(term_variables(*part.terms))
    return any(v in bindable and v not in bound and v not in own for v in variables(part))
