"""Aggregates written as predicates: in `p(?X), _count(?X, ?N)` each solution gets the count of all."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace
from typing import TypeGuard

from mediator import builtins
from mediator.logic.rules import (
    Aggregation,
    And,
    Atom,
    Builtin,
    Formula,
    Not,
    Optional,
    Or,
    Path,
    Variable,
    conjuncts,
)
from mediator.logic.traversal import (
    exported_variables,
    map_terms,
    subformulas,
    substitution,
    term_variables,
    variables,
)


def without_aggregate_predicates(formula: Formula, given: Set[Variable]) -> Formula:
    """`given` have their values from outside, such as parameters, and keep them inside the aggregate."""
    if not any(map(_is_aggregate, subformulas(formula))):
        return formula
    parts = list(conjuncts(formula))
    around = given | set(exported_variables(formula))
    plain = [part if _is_aggregate(part) else _within(part, around) for part in parts]
    return And(tuple(_aggregation(each, plain, given) if _is_aggregate(each) else each for each in plain))


def _is_aggregate(formula: Formula) -> TypeGuard[Builtin]:
    return (
        isinstance(formula, Builtin)
        and len(formula.arguments) == 2
        and formula.name in builtins.aggregate_names()
    )


def _within(part: Formula, given: Set[Variable]) -> Formula:
    if isinstance(part, Or):
        return replace(part, parts=tuple(without_aggregate_predicates(each, given) for each in part.parts))
    if isinstance(part, Not | Optional | Aggregation):
        return replace(part, body=without_aggregate_predicates(part.body, given))
    return part


def _aggregation(call: Builtin, parts: list[Formula], given: Set[Variable]) -> Aggregation:
    """Over the conditions that need no aggregate's result, with variables of their own."""
    stated = {v for part in parts if isinstance(part, Atom | Path) for v in variables(part)} | given
    results = {v for part in parts if _is_aggregate(part) for v in term_variables(part.arguments[1])} - given
    inputs = [part for part in parts if not _is_aggregate(part)]
    while later := [part for part in inputs if not results.isdisjoint(variables(part))]:
        inputs = [part for part in inputs if part not in later]
        results |= {v for part in later for v in exported_variables(part)} - stated
    body = And(tuple(inputs))
    own = substitution({v: Variable(f"_#all {v.name}", v.span) for v in variables(body) if v not in given})
    value, result = call.arguments
    return Aggregation(result, call.name, (own(value),), (), map_terms(body, own), call.span)
