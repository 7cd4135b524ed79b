"""A value that is equal for two fragments exactly when they are the same but for their aliases."""

from __future__ import annotations

from collections.abc import Hashable

from mediator.algebra.expressions import Col, Expr, substitute
from mediator.algebra.plans import Aggregate, Invoke, Plan, Scan, Select, Slice, Triples, Union
from mediator.algebra.traversal import per_node


@per_node
def fingerprint(plan: Plan) -> Hashable:
    match plan:
        case Scan():
            return plan.source, plan.relation
        case Triples():
            return plan.source, plan.property
        case Invoke():
            return plan.source, plan.operation, plan.fields
        case Select():
            positions = {each.alias: index for index, each in enumerate(plan.inputs)}

            def plain(*exprs: Expr) -> tuple[Expr, ...]:
                return tuple(substitute(e, lambda c: Col(positions[c.alias], c.name, c.type)) for e in exprs)

            inputs = tuple((fingerprint(each.plan), each.mode, plain(*each.on)) for each in plan.inputs)
            return (
                inputs,
                plain(*plan.where),
                tuple(plan.outputs),
                plain(*plan.outputs.values()),
                plan.distinct,
            )
        case Union():
            return tuple(plan.columns.items()), tuple(map(fingerprint, plan.branches))
        case Aggregate():
            return fingerprint(plan.input), plan.groups, tuple(plan.measures.items())
        case Slice():
            return fingerprint(plan.input), plan.order, plan.limit, plan.offset
    return plan
