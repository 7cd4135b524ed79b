"""Conditions on one input move into it, and a constant reaches everything that equals it.

a = b, b = 7   ->   a = b, a = 7, b = 7
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from mediator.algebra.blocks import as_block, equivalences, inlined
from mediator.algebra.expressions import Expr, aliases_in, columns_in, condition, is_call, operands
from mediator.algebra.keys import equalities
from mediator.algebra.plans import Aggregate, Input, Mode, Plan, Select, Union
from mediator.algebra.traversal import tree_size
from mediator.planner.rewrites.merge_blocks import has_volatile_output

# Past this many nodes, copying a plan for each place that reads it costs more than sharing it.
LARGE_PLAN = 5000


def spread_constants(block: Select, settled: set[Expr]) -> Select:
    """`settled` holds the conditions that were derived before, in whatever form they have now."""
    constants = {
        member: constant
        for member, members in equivalences(block.where).items()
        for constant in [each for each in members if not aliases_in(each)][:1]
        if member != constant
    }
    if not constants:
        return block

    def extended(tests: tuple[Expr, ...], pairs: Iterable[tuple[Expr, Expr]]) -> tuple[Expr, ...]:
        present = set(equalities(tests))
        new = [
            test for pair in pairs if pair not in present and (test := condition("eq", *pair)) not in settled
        ]
        settled.update(new)
        return (*tests, *new)

    def attached(each: Input) -> Input:
        own = [(mine, constants[other]) for mine, other in equalities(each.on) if other in constants]
        on = extended(each.on, (pair for pair in own if aliases_in(pair[0]) == {each.alias}))
        return each if on == each.on else replace(each, on=on)

    inputs, where = tuple(map(attached, block.inputs)), extended(block.where, constants.items())
    return (
        block
        if (inputs, where) == (block.inputs, block.where)
        else replace(block, inputs=inputs, where=where)
    )


def push_filters(block: Select, pushed: set[Expr], into_unions: bool) -> Select:
    """An equality also stays where it is, for the keys that it proves; `pushed` remembers those."""
    inputs, moved = [], set()
    for each in block.inputs:
        waits = not into_unions and each.mode is Mode.INNER and isinstance(each.plan, Union)
        open_columns = () if waits else _open_columns(each.plan)
        tests = [
            test
            for test in (block.where if each.mode is Mode.INNER else each.on)
            if open_columns and test not in pushed and aliases_in(test) == {each.alias}
            if all(column.name in open_columns for column in columns_in([test]))
        ]
        if not tests:
            inputs.append(each)
            continue
        pushed.update(tests)
        moved |= {
            test for test in tests if not (is_call(test, "eq") and not all(map(aliases_in, operands(test))))
        }
        on = tuple(test for test in each.on if test not in moved)
        inputs.append(Input(each.alias, _filtered(each.plan, each.alias, tests), each.mode, on))
    if tuple(inputs) == block.inputs:
        return block
    return replace(
        block, inputs=tuple(inputs), where=tuple(test for test in block.where if test not in moved)
    )


def _open_columns(plan: Plan) -> Mapping[str, object] | Sequence[str]:
    """The columns on which a condition can be tested inside the plan."""
    if not isinstance(plan, Select | Union | Aggregate) or tree_size(plan) > LARGE_PLAN:
        return ()
    if isinstance(plan, Select) and has_volatile_output(plan):
        return ()
    return plan.groups if isinstance(plan, Aggregate) else plan.columns


def _filtered(plan: Plan, alias: int, tests: Sequence[Expr]) -> Plan:
    if isinstance(plan, Aggregate):
        return replace(plan, input=_filtered_block(plan.input, alias, tests))
    if isinstance(plan, Union):
        return Union(tuple(_filtered(each, alias, tests) for each in plan.branches), plan.columns)
    return _filtered_block(plan, alias, tests)


def _filtered_block(plan: Plan, alias: int, tests: Sequence[Expr]) -> Select:
    block = as_block(plan)
    return replace(block, where=(*block.where, *(inlined(test, alias, block.outputs) for test in tests)))
