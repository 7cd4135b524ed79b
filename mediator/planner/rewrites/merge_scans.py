"""Two readings of one relation that must meet the same row become one.

customers a, customers b, a.id = b.id   ->   customers a
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

from mediator.algebra.blocks import (
    all_of,
    equivalences,
    inlined,
    inner_inputs,
    parts_of,
    replace_columns,
    replace_input,
    used_columns,
)
from mediator.algebra.expressions import Build, Call, Const, Expr, condition, is_call, operands
from mediator.algebra.keys import equals_one_value, is_unique
from mediator.algebra.nullability import checked_columns
from mediator.algebra.plans import Derived, Input, Mode, Plan, Ref, Scan, Select, Table, Triples


def _relation(plan: Plan) -> Hashable | None:
    match plan:
        case Scan():
            return plan.source, plan.relation.name
        case Triples():
            return plan.source, plan.property
        case Derived():
            return plan.fixpoint, plan.name
        case Ref():
            return plan.name
    return plan if isinstance(plan, Table) else None


def _agreed(kept: Input, other: Input, names: Iterable[str], equal: Mapping[Expr, list[Expr]]) -> set[str]:
    return {
        name
        for name in names
        if kept.col(name) in equal.get(other.col(name), ())
        and equals_one_value(kept.plan.columns[name], kept.plan.columns[name])
    }


def _columns(source: Input, names: Iterable[str]) -> dict[str, Expr]:
    return {name: source.col(name) for name in names}


def merge_scans(block: Select) -> Select:
    groups: dict[Hashable, list[Input]] = {}
    for each in inner_inputs(block):
        if (relation := _relation(each.plan)) is not None:
            groups.setdefault(relation, []).append(each)
    if any(len(group) > 1 for group in groups.values()):
        block = _merge_inner(block, groups.values())
    for each in block.inputs:
        if each.mode is not Mode.INNER and (merged := _merge_attached(block, each)) is not None:
            return merged
    return block


def _merge_inner(block: Select, groups: Iterable[list[Input]]) -> Select:
    equal, used = equivalences(block.where), used_columns(block)
    replaced: dict[int, dict[str, Expr]] = {}
    for group in groups:
        kept: list[Input] = []
        # The one that gives most comes first, so that it can stand in for the others.
        for other in sorted(group, key=lambda each: -len(used[each.alias])):
            names = used[other.alias]
            for candidate in kept:
                agreed = _agreed(candidate, other, names, equal)
                if is_unique(other.plan, agreed, agreed) or (block.distinct and len(agreed) == len(names)):
                    replaced[other.alias] = _columns(candidate, names)
                    break
            else:
                kept.append(other)
    if not replaced:
        return block
    inputs = tuple(each for each in block.inputs if each.alias not in replaced)
    return replace_columns(replace(block, inputs=inputs), replaced)


def _merge_attached(block: Select, attached: Input) -> Select | None:
    """An optional or negated reading of a row that the block has already is a test on that row."""
    child = attached.plan
    if not isinstance(child, Select) or len(child.inputs) != 1 or child.inputs[0].mode is not Mode.INNER:
        return None
    scan = child.inputs[0]
    if not isinstance(scan.plan, Scan):
        return None
    tests = [*child.where, *(inlined(test, attached.alias, child.outputs) for test in attached.on)]
    equal, names = equivalences([*tests, *block.where]), used_columns(child)[scan.alias]
    for kept in inner_inputs(block):
        if _relation(kept.plan) != _relation(scan.plan):
            continue
        agreed = _agreed(kept, scan, names, equal)
        if not is_unique(scan.plan, agreed, agreed):
            continue
        columns = _columns(kept, names)
        checked = checked_columns(block)
        parts = (part for test in tests for part in parts_of(inlined(test, scan.alias, columns)))
        found = all_of(part for part in parts if not _only_asks_for(part, checked))
        rest = replace_input(block, attached.alias)
        if attached.mode is not Mode.LEFT:
            test = found if attached.mode is Mode.SEMI else condition("not_true", found)
            return replace(rest, where=(*rest.where, test))
        values = {name: _when(found, inlined(e, scan.alias, columns)) for name, e in child.outputs.items()}
        return replace_columns(rest, {attached.alias: values})
    return None


def _only_asks_for(test: Expr, with_value: Iterable[Expr]) -> bool:
    """Whether the test holds as soon as one of these has a value."""
    asked = set(operands(test))
    return (is_call(test, "not_null") or is_call(test, "eq")) and len(asked) == 1 and asked <= set(with_value)


def _when(test: Expr, value: Expr) -> Expr:
    if isinstance(value, Build):
        return Build(value.template, tuple(_when(test, each) for each in value.arguments))
    return Call("if", (test, value, Const(None, value.type)), value.type)
