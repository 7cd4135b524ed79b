"""Joins outside recursion that make the same rows many times over, and so are better done by bit matrices."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import prod
from typing import TYPE_CHECKING

import pyarrow as pa

from mediator.algebra.blocks import (
    equivalence_classes,
    inner_inputs,
    replace_columns,
    replace_input,
    with_new_aliases,
)
from mediator.algebra.expressions import Col, Const, Param, aliases_in, columns_in
from mediator.algebra.keys import equalities, is_unique
from mediator.algebra.nullability import nullable
from mediator.algebra.plans import Definition, Derived, Input, Mode, Plan, Request, Select, Table
from mediator.algebra.traversal import children, free_refs, per_node
from mediator.builtins.local_sql import position
from mediator.engine.database import Held, Relation
from mediator.engine.progress import Progress, summary
from mediator.planner.rewrites.merge_blocks import has_volatile_output

if TYPE_CHECKING:
    from mediator.engine.execution import Execution

_FEWEST_INPUT_ROWS = 2000
_FEWEST_MATCHES = 50_000
# The matches must be this many times the rows that go in, and the rows that can come out.
_SURPLUS = 2
_MOST_MERGES = 16
_SAMPLE_ROWS = 100_000


def _is_join(plan: Plan) -> bool:
    return isinstance(plan, Select) and plan.distinct and len(plan.inputs) > 1 and not free_refs(plan)


@per_node
def has_candidates(plan: Plan) -> bool:
    return not isinstance(plan, Request | Derived) and (
        _is_join(plan) or any(map(has_candidates, children(plan)))
    )


def dense_joins(plan: Plan, execution: Execution) -> Iterator[tuple[Plan, Relation]]:
    """The blocks in a plan that were worth computing this way, with their rows."""
    if plan in execution.at_hand:
        return
    if isinstance(plan, Select) and any(isinstance(each, Held) for each in list(execution.at_hand.values())):
        flat = _flattened(plan, execution)
        if _filters_arrays(flat, execution) and (rows := _multiplied(plan, flat, execution)):
            yield plan, rows
            return
    yield from _dense_joins(plan, execution)


def _dense_joins(plan: Plan, execution: Execution) -> Iterator[tuple[Plan, Relation]]:
    if plan in execution.at_hand or not has_candidates(plan):
        return
    if isinstance(plan, Select) and _is_join(plan):
        flat = _flattened(plan, execution)
        if _is_dense(flat, execution) and (rows := _multiplied(plan, flat, execution)):
            yield plan, rows
            return
    for child in children(plan):
        yield from _dense_joins(child, execution)


def _multiplied(block: Select, flat: Select, execution: Execution) -> Relation | None:
    if nullable(block) or not is_unique(block, block.columns):
        return None
    from mediator.engine.arrays.running import evaluated

    # The limits are for recursion.
    progress = Progress(execution.context, replace(execution.limits, max_facts=1 << 62))
    found = evaluated(
        [Definition("join", block.columns, (flat,))], execution, {}, progress, joins_inputs=True
    )
    if found is None:
        return None
    execution.sender.step(block).remark = summary([progress])
    return found["join"]


def _flattened(block: Select, execution: Execution) -> Select:
    """A chain of compositions as one block, so that it can be multiplied from its narrowest end."""
    for _ in range(_MOST_MERGES):
        for each in block.inputs:
            inner = each.plan
            is_open = each.mode is Mode.INNER and inner not in execution.at_hand
            if is_open and isinstance(inner, Select) and len(columns_in(inner.outputs.values())) <= 2:
                if any(part.mode is Mode.LEFT for part in inner.inputs) or has_volatile_output(inner):
                    continue
                inner = with_new_aliases(inner)
                block = replace_input(block, each.alias, *inner.inputs)
                block = replace(block, where=(*block.where, *inner.where))
                block = replace_columns(block, {each.alias: inner.outputs})
                break
        else:
            break
    return block


def _filters_arrays(block: Select, execution: Execution) -> bool:
    """Whether it only selects by what arrays gave, among rows that DuckDB would first have to copy."""
    plans = [each.plan for each in block.inputs]
    operands = [*block.outputs.values(), *(side for side, _ in equalities(block.where))]
    return (
        0 < len(plans) <= 2
        and 0 < 2 * len(block.where) == len(operands) - len(block.outputs)
        and all(isinstance(each, Col | Const | Param) for each in operands)
        and len(aliases_in(*block.outputs.values())) == 1
        and any(isinstance(execution.at_hand.get(plan), Held) for plan in plans)
        and not any(isinstance(plan, Table) and execution.database.has_table(plan) for plan in plans)
        and all(execution.in_memory(plan) is not None for plan in plans)
    )


def _is_dense(block: Select, execution: Execution) -> bool:
    inputs = {each.alias: each for each in inner_inputs(block)}
    if not all(isinstance(each.plan, Table) or each.plan in execution.at_hand for each in inputs.values()):
        return False
    sizes = [
        each.plan.data.num_rows if isinstance(each.plan, Table) else execution.at_hand[each.plan].rows
        for each in inputs.values()
    ]
    needed = max(_FEWEST_MATCHES, _SURPLUS * sum(sizes))
    if sum(sizes) < _FEWEST_INPUT_ROWS or prod(sizes) < needed:
        return False
    classes = equivalence_classes(block.where)
    outputs = [each for each in columns_in(block.outputs.values()) if each.alias in inputs]
    joined = [[e for e in each if isinstance(e, Col) and e.alias in inputs] for each in classes]
    values = _distinct_values([*outputs, *(column for each in joined for column in each)], inputs, execution)
    matches = float(prod(sizes))
    for members, columns in zip(classes, joined, strict=True):
        counts = sorted(values[each] for each in columns)
        matches /= prod(counts if any(isinstance(each, Const | Param) for each in members) else counts[1:])
    return matches >= max(needed, _SURPLUS * prod(values[each] for each in outputs))


def _distinct_values(columns: list[Col], inputs: dict[int, Input], execution: Execution) -> dict[Col, int]:
    counts: dict[Col, int] = {}
    for alias, source in inputs.items():
        plan, own = source.plan, list(dict.fromkeys(each for each in columns if each.alias == alias))
        rows, data = execution.at_hand.get(plan), execution.in_memory(plan)
        if data is not None:
            found = [_estimate(data.column(list(plan.columns).index(each.name))) for each in own]
        elif own and rows:
            measures = ", ".join(f"approx_count_distinct({position(plan, each.name)})" for each in own)
            found = list(execution.execute(f"SELECT {measures} FROM {rows.sql}")[0])
        else:
            found = []
        counts.update(zip(own, (max(1, each) for each in found), strict=True))
    return counts


def _estimate(column: pa.ChunkedArray) -> int:
    """A long column whose first part repeats little is taken to go on like that."""
    found = len(column.slice(0, _SAMPLE_ROWS).unique())
    return max(found, found * len(column) // _SAMPLE_ROWS) if 2 * found > _SAMPLE_ROWS else found
