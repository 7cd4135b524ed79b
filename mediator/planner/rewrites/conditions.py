"""Folds a block's expressions and acts on what that shows: a false condition or an empty input."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from mediator.algebra.blocks import parts_of, replace_columns
from mediator.algebra.expressions import (
    FALSE,
    TRUE,
    Col,
    Const,
    Expr,
    is_call,
    operands,
    rejected_nulls,
    strict_parts,
)
from mediator.algebra.nullability import given_columns, nullable
from mediator.algebra.plans import Mode, Plan, Select, empty, is_empty
from mediator.planner.rewrites.expressions import Folder


def fold_conditions(block: Select, folder: Folder) -> Plan:
    where = _folded(block.where, folder)
    if FALSE in where:
        return empty(block.columns)
    given = given_columns(block)
    checked = {column for test in where if not _tested_column(test) for column in rejected_nulls(test)}
    where = tuple(
        t for t in where if not ((column := _tested_column(t)) and (column in checked or given(column)))
    )
    if any(is_call(test, "not_null") and not _tested_column(test) for test in where):
        computed = {part for test in where for part in strict_parts(test)}
        where = tuple(t for t in where if not (is_call(t, "not_null") and operands(t)[0] in computed))
    inputs, unmatched = [], {}
    for each in block.inputs:
        on = _folded(each.on, folder)
        if FALSE in on or is_empty(each.plan):
            if each.mode in (Mode.INNER, Mode.SEMI):
                return empty(block.columns)
            unmatched[each.alias] = {name: Const(None, of) for name, of in each.plan.columns.items()}
            continue
        on = tuple(
            test
            for test in on
            if not (
                (c := _tested_column(test)) and c.alias == each.alias and c.name not in nullable(each.plan)
            )
        )
        inputs.append(each if on == each.on else replace(each, on=on))
    outputs = {name: folder.value(expr) for name, expr in block.outputs.items()}
    if where == block.where and tuple(inputs) == block.inputs and outputs == block.outputs:
        return block
    folded = Select(tuple(inputs), where, outputs, block.distinct, block.ordered, block.origin)
    return fold_conditions(replace_columns(folded, unmatched), folder) if unmatched else folded


def _folded(tests: Iterable[Expr], folder: Folder) -> tuple[Expr, ...]:
    kept: dict[object, Expr] = {}
    for test in tests:
        for part in parts_of(folder.test(test)):
            if part != TRUE:
                kept.setdefault(frozenset(operands(part)) if is_call(part, "eq") else part, part)
    return tuple(kept.values())


def _tested_column(test: Expr) -> Col | None:
    tested = operands(test)[0] if is_call(test, "not_null") else None
    return tested if isinstance(tested, Col) else None
