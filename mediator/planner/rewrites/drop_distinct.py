"""DISTINCT goes where the rows cannot repeat, and where repeats do no harm."""

from __future__ import annotations

from dataclasses import replace

from mediator.algebra.blocks import inner_inputs, passes_through
from mediator.algebra.expressions import Col, Expr, aliases_in, columns_in, substitute
from mediator.algebra.keys import is_unique, unsettled_inputs
from mediator.algebra.plans import Aggregate, Input, Mode, Plan, Scan, Select, Union, new_alias
from mediator.planner.leaves import origins


def drop_distinct(plan: Plan) -> Plan:
    """For one node, whose children are done."""
    if isinstance(plan, Aggregate) and all(m.function in ("min", "max") for m in plan.measures.values()):
        below = _with_repeats(plan.input)
        return plan if below is plan.input else replace(plan, input=below)
    if not isinstance(plan, Select):
        return plan
    inputs = tuple(
        replace(each, plan=below)
        if each.mode in (Mode.SEMI, Mode.ANTI) and (below := _with_repeats(each.plan)) is not each.plan
        else each
        for each in plan.inputs
    )
    block = plan if inputs == plan.inputs else replace(plan, inputs=inputs)
    if block.distinct:
        bag = replace(block, distinct=False)
        block = bag if is_unique(bag, bag.outputs) else _with_semi_join(block) or block
    if not block.distinct and passes_through(block) and isinstance(block.inputs[0].plan, Union):
        return block.inputs[0].plan
    return block


def _with_repeats(plan: Plan) -> Plan:
    if isinstance(plan, Union) and (branches := tuple(map(_with_repeats, plan.branches))) != plan.branches:
        return Union(branches, plan.columns)
    return replace(plan, distinct=False) if isinstance(plan, Select) and plan.distinct else plan


def _with_semi_join(block: Select) -> Select | None:
    """Tables that only have to match, and would repeat the other rows, go into an EXISTS."""
    extra = unsettled_inputs(block)
    aliases = {each.alias for each in extra}
    elsewhere = aliases_in(*block.outputs.values(), *(test for each in block.inputs for test in each.on))
    if len(origins(block)) != 1 or aliases & elsewhere or len(extra) == len(inner_inputs(block)):
        return None
    if not all(isinstance(each.plan, Scan) and each.mode is Mode.INNER for each in extra):
        return None
    inside = [test for test in block.where if set() < aliases_in(test) <= aliases]
    outside = [test for test in block.where if not aliases_in(test) & aliases]
    across = [test for test in block.where if test not in inside and test not in outside]
    shown = {
        column: f"j{index}" for index, column in enumerate(columns_in(across)) if column.alias in aliases
    }
    alias = new_alias()

    def outer(test: Expr) -> Expr:
        return substitute(test, lambda c: Col(alias, shown[c], c.type) if c in shown else c)

    child = Select(tuple(extra), tuple(inside), {name: column for column, name in shown.items()})
    kept = (each for each in block.inputs if each.alias not in aliases)
    inputs = (*kept, Input(alias, child, Mode.SEMI, tuple(map(outer, across))))
    bag = replace(block, inputs=inputs, where=tuple(outside), distinct=False)
    return bag if is_unique(bag, bag.outputs) else None
