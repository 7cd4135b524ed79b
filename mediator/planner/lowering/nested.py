"""Negations, optional parts, disjunctions and aggregates: formulas with a scope of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from mediator import builtins
from mediator.algebra.blocks import all_of, any_of, union_of
from mediator.algebra.expressions import (
    NULL,
    Call,
    Col,
    Expr,
    aliases_in,
    columns_in,
    condition,
    const,
    convert,
    substitute,
)
from mediator.algebra.plans import Aggregate, Mode, Select, new_alias
from mediator.logic.errors import ModelError, did_you_mean
from mediator.logic.rules import Aggregation, Formula, Not, Optional, Or, Term, Variable
from mediator.logic.traversal import term_variables, variables
from mediator.logic.types import INTEGER, common_type
from mediator.planner.lowering.scope import Scope

if TYPE_CHECKING:
    from mediator.planner.lowering.conjunctions import Lowering

# The others depend on how often a value occurs.
BLIND_TO_REPEATS = frozenset({"count", "min", "max", "collectset"})


def lower(formula: Formula, lowering: Lowering, scope: Scope) -> tuple[Term, Expr] | None:
    """Adds the formula to the scope. For an aggregate, gives its result and the term that must equal it."""
    match formula:
        case Not():
            _negation(formula, lowering, scope)
        case Optional():
            _optional(formula, lowering, scope)
        case Or():
            _disjunction(formula, lowering, scope)
        case Aggregation():
            return formula.result, _aggregate(formula, lowering, scope)
    return None


def _link_tests(inner: Scope, outer: Scope) -> list[Expr]:
    return [condition("eq", outer.bindings[variable], expr) for variable, expr in inner.links.items()]


def _negation(formula: Not, lowering: Lowering, scope: Scope) -> None:
    opposite = replace(lowering, optimistic=not lowering.optimistic, keeps_all_variables=False)
    inner = opposite.lower(lowering.with_context(formula.body), Scope(scope))
    if inner.inputs:
        _attach(inner, scope, Mode.ANTI, [])
    else:
        scope.where.append(condition("not_true", all_of([*inner.where, *_link_tests(inner, scope)])))


def _optional(formula: Optional, lowering: Lowering, scope: Scope) -> None:
    inner = lowering.lower(lowering.with_context(formula.body), Scope(scope))
    _attach(inner, scope, Mode.LEFT, inner.own_variables)


def _attach(inner: Scope, scope: Scope, mode: Mode, results: Sequence[Variable]) -> None:
    alias = new_alias()
    outputs = {f"r{index}": inner.bindings[variable] for index, variable in enumerate(results)}
    block, on = _detached(inner, scope, alias, "", _link_tests(inner, scope), outputs)
    added = scope.add(block, mode, on, alias)
    for index, variable in enumerate(results):
        scope.bindings[variable] = added.col(f"r{index}")


def _detached(
    inner: Scope, scope: Scope, alias: int, prefix: str, tests: Sequence[Expr], outputs: dict[str, Expr]
) -> tuple[Select, list[Expr]]:
    """The inner block on its own, and the conditions that join it, under `alias`, to the outer one."""
    tests = [*(test for test in inner.where if not inner.owns(test)), *tests]
    shown = {c: f"{prefix}j{index}" for index, c in enumerate(columns_in(tests)) if inner.owns(c)}
    outputs = outputs | {name: column for column, name in shown.items()}
    block, stand_ins = _closed(inner, inner.block(outputs, filter(inner.owns, inner.where)), prefix)
    on = [substitute(test, lambda c: Col(alias, shown[c], c.type) if c in shown else c) for test in tests]
    return block, on + [scope.matches(c, Col(alias, name, c.type)) for c, name in stand_ins.items()]


def _closed(inner: Scope, block: Select, prefix: str = "") -> tuple[Select, dict[Col, str]]:
    """The block on its own, with an output for each outer column that it read."""
    block, stand_ins = inner.closed(block)
    names = {column: f"{prefix}o{index}" for index, column in enumerate(stand_ins)}
    extra = {names[column]: stand_in for column, stand_in in stand_ins.items()}
    return replace(block, outputs={**block.outputs, **extra}), names


def _disjunction(formula: Or, lowering: Lowering, scope: Scope) -> None:
    """A union of the branches. What a branch asks of the outer scope is asked outside, of its rows alone."""
    branches = [lowering.lower(lowering.with_context(part), Scope(scope)) for part in formula.parts]
    anywhere = list(dict.fromkeys(variable for branch in branches for variable in branch.own_variables))
    results = [v for v in anywhere if all(v in branch.bindings for branch in branches)]
    if not branches:
        scope.bindings |= {v: NULL for v in variables(formula) if v not in scope.bindings}
    if not results and not any(branch.inputs for branch in branches):
        scope.where.append(any_of(all_of([*b.where, *_link_tests(b, scope)]) for b in branches))
        return
    linked = [v for v in branches[0].links if all(v in branch.links for branch in branches)]
    extra = [v for v in anywhere if v not in results] if lowering.keeps_all_variables else []
    names = {variable: f"u{index}" for index, variable in enumerate((*linked, *results, *extra))}
    alias = new_alias()
    blocks, tests = [], []
    for number, branch in enumerate(branches):
        outputs = {name: branch.bindings.get(variable, NULL) for variable, name in names.items()}
        links = [
            condition("eq", scope.bindings[v], expr) for v, expr in branch.links.items() if v not in linked
        ]
        outputs["branch"] = const(number)
        block, on = _detached(branch, scope, alias, f"b{number}", links, outputs)
        blocks.append(block)
        tests.append(on)
    every = dict.fromkeys((name for block in blocks for name in block.outputs), NULL)
    padded = (replace(block, outputs=every | dict(block.outputs)) for block in blocks)
    added = scope.add(union_of(padded, every), alias=alias)
    if any(tests):
        chosen = (condition("eq", added.col("branch"), const(number)) for number in range(len(blocks)))
        scope.where.append(any_of(all_of([test, *on]) for test, on in zip(chosen, tests, strict=True)))
    for variable in (*linked, *results):
        scope.bind(variable, added.col(names[variable]))
    # These only tell solutions apart; nothing else may take them for bound.
    scope.bindings |= {Variable(f"_#{alias}{v.name}"): added.col(names[v]) for v in extra}


def _aggregate(formula: Aggregation, lowering: Lowering, scope: Scope) -> Expr:
    function = formula.function
    if not builtins.is_aggregate(function):
        hint = did_you_mean(function, builtins.aggregate_names())
        raise ModelError(f"there is no aggregate `{function}`", formula.span, hint)
    counts_repeats = function not in BLIND_TO_REPEATS
    local = [variable for variable in term_variables(*formula.terms) if variable not in formula.groups]
    hidden = [v for v in local if v in variables(formula.body) and aliases_in(scope.bindings.get(v, NULL))]
    within = replace(lowering, optimistic=False, keeps_all_variables=counts_repeats)
    inner = within.lower(lowering.with_context(formula.body), Scope(scope, hidden))

    values = [within.evaluate(term, inner, "is aggregated", formula.span) for term in formula.terms]
    for group in formula.groups:
        within.evaluate(group, inner, "groups the aggregate", formula.span)
    keys = {v: inner.bindings[v] for v in formula.groups if v not in inner.inherited} | inner.links
    names = {variable: f"g{index}" for index, variable in enumerate(keys)}
    outputs = {names[variable]: expr for variable, expr in keys.items()}
    outputs |= {f"t{index}": value for index, value in enumerate(values)}
    if counts_repeats:
        outputs |= {f"s{index}": inner.bindings[v] for index, v in enumerate(inner.own_variables)}
    with_values = [condition("not_null", expr) for expr in (*values, *keys.values())]
    block, stand_ins = _closed(inner, inner.block(outputs, [*inner.where, *with_values]))

    if function == "count":
        measure = builtins.measure(function, None, INTEGER, False)
    else:
        measure = builtins.measure(function, "t0", values[0].type, False)
    grouped = Aggregate(block, (*names.values(), *stand_ins.values()), {"result": measure})
    alias = new_alias()
    columns = {name: Col(alias, name, of) for name, of in grouped.columns.items()}
    on: list[Expr] = [
        condition("eq", scope.bindings[variable], columns[names[variable]]) for variable in inner.links
    ]
    on += [scope.matches(column, columns[name]) for column, name in stand_ins.items()]
    result: Expr = columns["result"]
    if on and not formula.groups and function in ("count", "sum"):
        scope.add(grouped, Mode.LEFT, on, alias)
        of = result.type if result.type.native else common_type([result.type, INTEGER])
        return Call("coalesce", (convert(result, of), convert(const(0), of)), of)
    scope.add(grouped, alias=alias)
    scope.where += [*on, condition("not_null", result)]
    if formula.groups and not grouped.groups:
        # Every group is a constant here, and a group without members has no result.
        scope.add(replace(block, outputs={}), Mode.SEMI)
    scope.bindings |= {v: columns[names[v]] for v in keys if v not in inner.inherited}
    return result
