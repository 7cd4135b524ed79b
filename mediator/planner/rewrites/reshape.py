"""An input gives only the columns that are read, and gives IRIs as their arguments."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

from mediator.algebra.blocks import as_block, passes_through, replace_columns, used_columns
from mediator.algebra.expressions import Expr, convert
from mediator.algebra.plans import Aggregate, Input, Mode, Plan, Select, Union, new_alias, select_from
from mediator.algebra.shapes import Shape, common_shape, flat_columns, flatten, rebuild, shape_of
from mediator.algebra.traversal import tree_size
from mediator.planner.leaves import reads_sources
from mediator.planner.rewrites.push_filters import LARGE_PLAN


def reshape_inputs(block: Select, only_attached: bool = False) -> Select:
    chosen = [
        each
        for each in block.inputs
        if isinstance(each.plan, Select | Union | Aggregate)
        and not (only_attached and each.mode is Mode.INNER)
    ]
    if not chosen or passes_through(block):
        return block
    used = used_columns(block)
    inputs, replacements = [], {}
    for each in block.inputs:
        plan = each.plan
        repeats_count = not block.distinct and each.mode in (Mode.INNER, Mode.LEFT)
        if each in chosen and isinstance(plan, Aggregate):
            measures = {name: measure for name, measure in plan.measures.items() if name in used[each.alias]}
            if plan.groups and len(measures) < len(plan.measures):
                plan = replace(plan, measures=measures)
        elif each in chosen and tree_size(plan) <= LARGE_PLAN:
            keeps_all = (repeats_count and _removes_duplicates(plan)) or not _gains_from_narrowing(plan)
            names = [name for name in plan.columns if keeps_all or name in used[each.alias]]
            plan, shapes = reshaped(plan, names)
            if plan is not each.plan:
                replacements[each.alias] = rebuilt(each.alias, shapes, each.plan)
        inputs.append(each if plan is each.plan else replace(each, plan=plan))
    if tuple(inputs) == block.inputs:
        return block
    return replace_columns(replace(block, inputs=tuple(inputs)), replacements)


def _gains_from_narrowing(plan: Plan) -> bool:
    """A local plan may be read in several places, and is better computed once."""
    return reads_sources(plan) or tree_size(plan) < 16


def _removes_duplicates(plan: Plan) -> bool:
    if (union := _wrapped_union(plan)) and _removes_duplicates(union):
        return True
    if isinstance(plan, Union):
        return any(map(_removes_duplicates, plan.branches))
    return isinstance(plan, Select) and plan.distinct


def rebuilt(alias: int, shapes: Mapping[str, Shape], original: Plan) -> dict[str, Expr]:
    """The original plan's columns, from the reshaped plan under this alias."""
    return {
        name: convert(rebuild(alias, name, shape), original.columns[name]) for name, shape in shapes.items()
    }


def reshaped(
    plan: Plan, names: Collection[str], whole: Collection[str] = ()
) -> tuple[Plan, dict[str, Shape]]:
    """The plan with the flat columns of `names`; those in `whole` stay as they are."""
    shapes = {name: plan.columns[name] if name in whole else _shape(plan, name) for name in names}
    if list(shapes.items()) == list(plan.columns.items()):
        return plan, shapes
    return _flattened(plan, shapes), shapes


def _wrapped_union(plan: Plan) -> Union | None:
    below = plan.inputs[0].plan if isinstance(plan, Select) and passes_through(plan) else None
    return below if isinstance(below, Union) else None


def _shape(plan: Plan, name: str) -> Shape:
    plan = _wrapped_union(plan) or plan
    if isinstance(plan, Union) and plan.branches:
        return common_shape(_shape(each, name) for each in plan.branches)
    return shape_of(plan.outputs[name]) if isinstance(plan, Select) else plan.columns[name]


def _flattened(plan: Plan, shapes: Mapping[str, Shape]) -> Plan:
    if isinstance(plan, Union):
        return Union(tuple(_flattened(each, shapes) for each in plan.branches), flat_columns(shapes))
    block = as_block(plan)
    if union := _wrapped_union(plan):
        return select_from(_flattened(union, shapes), distinct=block.distinct)
    return replace(block, outputs=flatten(block.outputs, shapes))


def reshape_aggregate(plan: Aggregate) -> Plan:
    """Groups by the arguments of IRIs, which are built from the groups afterwards."""
    measured = [measure.column for measure in plan.measures.values() if measure.column]
    needed = (
        plan.input.columns if _removes_duplicates(plan.input) else dict.fromkeys([*plan.groups, *measured])
    )
    below, shapes = reshaped(plan.input, needed, measured)
    if below is plan.input:
        return plan
    groups = {name: shapes[name] for name in plan.groups}
    grouped = Input(new_alias(), Aggregate(below, tuple(flat_columns(groups)), plan.measures))
    outputs = rebuilt(grouped.alias, groups, plan) | {name: grouped.col(name) for name in plan.measures}
    block = Select((grouped,), (), outputs)
    return grouped.plan if passes_through(block) else block
