"""Which predicates a formula reads, and how."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import NamedTuple

from mediator.logic.errors import ModelError
from mediator.logic.graphs import shortest_path
from mediator.logic.predicates import Predicate, predicate_read
from mediator.logic.rules import Aggregation, And, Atom, Formula, Not, Optional, Or
from mediator.planner.model import Model


class Reading(Enum):
    PLAIN = "plain"
    NEGATED = "negated"
    # An aggregate or `_optional` needs all of a predicate's facts before it gives any answer.
    WHOLE = "whole"


class Use(NamedTuple):
    predicate: Predicate
    reading: Reading
    atom: Atom | None


def uses_in(model: Model, formula: Formula, reading: Reading = Reading.PLAIN) -> Iterator[Use]:
    """Sources are left out: nothing derives their facts."""
    match formula:
        case Atom() if model.source_of(formula.module) is None:
            yield Use(predicate_read(formula), reading, formula)
        case And(parts) | Or(parts):
            for part in parts:
                yield from uses_in(model, part, reading)
        case Not(body):
            yield from uses_in(model, body, Reading.WHOLE if reading is Reading.WHOLE else Reading.NEGATED)
        case Optional() | Aggregation():
            yield from uses_in(model, formula.body, Reading.WHOLE)


def uses_of(model: Model, predicate: Predicate) -> list[Use]:
    known: dict[Predicate, list[Use]] = model.caches.setdefault("uses", {})
    if predicate not in known:
        uses = [use for clause in model.clauses(predicate) for use in uses_in(model, clause.body)]
        known[predicate] = uses + [Use(each, Reading.PLAIN, None) for each in model.included(predicate)]
    return known[predicate]


def read_by(model: Model, predicate: Predicate) -> list[Predicate]:
    return [use.predicate for use in uses_of(model, predicate)]


def refuse_aggregation_in_cycle(model: Model, component: list[Predicate]) -> None:
    members = set(component)
    for predicate in component:
        for use in uses_of(model, predicate):
            if use.reading is Reading.WHOLE and use.predicate in members:
                way_back = shortest_path(use.predicate, predicate, lambda each: read_by(model, each))
                cycle = " -> ".join(each.label(model.names) for each in (predicate, *way_back))
                raise ModelError(
                    f"an aggregate or `_optional` depends on its own result: {cycle}",
                    use.atom.span if use.atom else None,
                    "derive the facts first, and aggregate them under another name",
                )
