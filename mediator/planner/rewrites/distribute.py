"""Joins move into union branches, where templates can prune them and scans can merge.

t join (a union b)   ->   (t join a) union (t join b)
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from mediator.algebra.blocks import alternatives, inner_inputs, passes_through, replace_input
from mediator.algebra.expressions import Build, Col, Const, columns_in
from mediator.algebra.keys import equalities
from mediator.algebra.plans import Input, Plan, Scan, Select, Union, is_empty, select_from
from mediator.algebra.shapes import Unbuilt, common_shape, shape_of
from mediator.algebra.traversal import free_refs, tree_size
from mediator.planner.rewrites.push_filters import LARGE_PLAN

# A block may grow to this many branches, or to twice those of its widest union.
_BUDGET = 64


def distribute(block: Select, simplify: Callable[[Select], Plan], is_optional: bool, prunes: bool) -> Plan:
    """`simplify` must not distribute. Without `is_optional`, only what planning relies on is done."""
    widths = [len(each.plan.branches) for each in inner_inputs(block) if isinstance(each.plan, Union)]
    if not widths or (passes_through(block) and not free_refs(block)):
        return block
    budget = max(_BUDGET, 2 * max(widths))
    done: list[Plan] = []
    pending: list[Plan] = [block]
    while pending:
        current = pending.pop(0)
        chosen = _choose(current, is_optional) if isinstance(current, Select) else None
        if not isinstance(current, Select) or chosen is None:
            done.append(current)
            continue
        results = (simplify(each) for each in _branches(current, chosen, prunes))
        live = [each for each in results if not is_empty(each)]
        if len(done) + len(pending) + len(live) > budget and not free_refs(chosen.plan):
            done.append(current)
        else:
            pending += live
    if len(done) == 1:
        return done[0]
    union = Union(tuple(done), block.columns)
    return select_from(union, distinct=True) if block.distinct and done else union


def _branches(block: Select, chosen: Input, prunes: bool) -> Iterator[Select]:
    assert isinstance(chosen.plan, Union)
    wanted = [
        (own.name, other.template)
        for own, other in equalities(block.where)
        if prunes and isinstance(own, Col) and own.alias == chosen.alias and isinstance(other, Build)
    ]
    for branch in alternatives(chosen.plan) if block.distinct else chosen.plan.branches:
        outputs = branch.outputs if isinstance(branch, Select) else {}
        # A quick look spares simplifying the many pairs that cannot match.
        if all(
            not isinstance(e := outputs.get(name), Build) or e.template.may_overlap(t) for name, t in wanted
        ):
            yield replace_input(block, chosen.alias, replace(chosen, plan=branch))


def _choose(block: Select, is_optional: bool) -> Input | None:
    unions = [(each, each.plan) for each in inner_inputs(block) if isinstance(each.plan, Union)]
    for each, union in sorted(unions, key=lambda pair: len(pair[1].branches)):
        # Semi-naive evaluation needs the recursion among a rule's own inputs.
        if free_refs(union):
            return each
        if tree_size(union) > LARGE_PLAN * 4:
            continue
        tested = [column.name for column in columns_in(block.where) if column.alias == each.alias]
        blocks = [branch for branch in union.branches if isinstance(branch, Select)]
        # A disjunction's tests on its branch number must fold before a service's inputs can be found.
        if len(block.inputs) == 1 or "branch" in tested:
            return each
        if is_optional and (any(_varies(blocks, name) for name in tested) or _shares_table(block, each)):
            return each
    return None


def _varies(branches: list[Select], name: str) -> bool:
    """Whether the branches give the column in ways that a condition could tell apart while planning."""
    exprs = [branch.outputs[name] for branch in branches]
    shapes = set(map(shape_of, exprs))
    if len(shapes) > 1:
        return any(isinstance(each, Unbuilt) for each in shapes) or common_shape(shapes) not in shapes
    return bool(exprs) and all(isinstance(each, Const) for each in exprs)


def _tables(plan: Plan) -> set[tuple[str, str]]:
    if isinstance(plan, Scan):
        return {(plan.source, plan.relation.name)}
    if isinstance(plan, Union):
        return set().union(*map(_tables, plan.branches))
    scans = (each.plan for each in plan.inputs) if isinstance(plan, Select) else ()
    return {(each.source, each.relation.name) for each in scans if isinstance(each, Scan)}


def _shares_table(block: Select, union: Input) -> bool:
    own = _tables(union.plan)
    return any(own & _tables(each.plan) for each in block.inputs if each is not union)
