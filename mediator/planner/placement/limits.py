"""Each branch of a union needs to give no more rows than the limit above it."""

from __future__ import annotations

from dataclasses import replace

from mediator.algebra.blocks import as_block, passes_through
from mediator.algebra.expressions import Col
from mediator.algebra.keys import is_unique
from mediator.algebra.plans import Order, Plan, Request, Select, Slice, Union, select_from
from mediator.planner.placement.sites import Sites


def limit_early(plan: Plan, sites: Sites) -> Plan:
    """For one node of a plan that is split."""
    if not isinstance(plan, Slice) or plan.limit is None:
        return plan
    below, distinct = plan.input, False
    if isinstance(below, Select) and passes_through(below) and isinstance(below.inputs[0].plan, Union):
        distinct, below = below.distinct, below.inputs[0].plan
    if not isinstance(below, Union):
        return replace(plan, input=_limited(below, plan, False, sites))
    union = Union(tuple(_limited(each, plan, distinct, sites) for each in below.branches), below.columns)
    return replace(plan, input=select_from(union, distinct=True) if distinct else union)


def _limited(plan: Plan, wanted: Slice, distinct: bool, sites: Sites) -> Plan:
    block = as_block(plan)
    request = block.inputs[0].plan if len(block.inputs) == 1 else None
    if not isinstance(request, Request) or block.where or not sites.sole_source(request.fragment):
        return plan
    if (distinct or block.distinct) and not is_unique(replace(block, distinct=False), block.outputs):
        return plan
    order = []
    for each in wanted.order:
        column = block.outputs[each.column]
        if not isinstance(column, Col):
            return plan
        order.append(Order(column.name, each.descending))
    first = Slice(request.fragment, tuple(order), (wanted.limit or 0) + wanted.offset)
    if not sites.accepts(request.source, first):
        return plan
    return replace(block, inputs=(replace(block.inputs[0], plan=Request(request.source, first)),))
