"""A call, or an element of its reply, is met again only in a call with the same inputs.

Rate a, Rate b, a.call = b.call   ->   the same, and a.currency = b.currency

Mappings state each property apart, so this is how all properties of such an object get their inputs.
"""

from __future__ import annotations

from dataclasses import replace

from mediator.algebra.blocks import equivalences, inner_inputs
from mediator.algebra.expressions import Col, Expr, condition
from mediator.algebra.plans import Invoke, Select
from mediator.logic.types import OBJECT


def share_inputs(block: Select, settled: set[Expr]) -> Select:
    """`settled` holds the conditions that were derived before, in whatever form they have now."""
    calls = {each.alias: each.plan for each in inner_inputs(block) if isinstance(each.plan, Invoke)}
    if len(calls) < 2:
        return block
    equal = equivalences(block.where)
    objects = [
        each for each in equal if isinstance(each, Col) and each.alias in calls and each.type == OBJECT
    ]
    new: list[Expr] = []
    for one, other in ((a, b) for a in objects for b in objects if a.alias < b.alias and b in equal[a]):
        first, second = calls[one.alias], calls[other.alias]
        if (first.source, first.operation) != (second.source, second.operation):
            continue
        for name in (name for name in first.inputs if name in second.inputs):
            left, right = (Col(each.alias, name, first.columns[name]) for each in (one, other))
            if right not in equal.get(left, ()) and (test := condition("eq", left, right)) not in settled:
                settled.add(test)
                new.append(test)
    return replace(block, where=(*block.where, *new)) if new else block
