"""Turns the largest parts of a plan that one source can run into Requests. It does not enter recursion."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from mediator.algebra.blocks import as_block, passes_through, with_columns
from mediator.algebra.plans import (
    Aggregate,
    Derived,
    Input,
    Invoke,
    Mode,
    Plan,
    Request,
    Scan,
    Select,
    Slice,
    Triples,
    Union,
    new_alias,
    select_from,
)
from mediator.algebra.shapes import shape_of
from mediator.algebra.traversal import children, map_children, per_node
from mediator.planner.leaves import is_recursive
from mediator.planner.placement.fragments import Fragments
from mediator.planner.placement.sites import Sites
from mediator.planner.rewrites.reshape import rebuilt, reshaped

# SQLite takes 500 branches in one statement.
_MOST_BRANCHES = 200


@per_node
def has_bare_leaves(plan: Plan) -> bool:
    if isinstance(plan, Request | Derived):
        return False
    return isinstance(plan, Scan | Triples | Invoke) or any(map(has_bare_leaves, children(plan)))


class Splitter:
    def __init__(self, sites: Sites) -> None:
        self._sites = sites
        self._done: dict[Plan, Plan] = {}

    def __call__(self, plan: Plan) -> Plan:
        if not has_bare_leaves(plan):
            return plan
        if plan not in self._done:
            self._done[plan] = self._split(plan)
        return self._done[plan]

    def _split(self, plan: Plan) -> Plan:
        match plan:
            case Invoke():
                self._sites.connector(plan.source).refusal(plan)
                return Request(plan.source, plan)
            case Select() if passes_through(plan) and isinstance(union := plan.inputs[0].plan, Union):
                branches = self._union(union, plan.distinct)
                return select_from(branches, distinct=plan.distinct)
            case Select() | Scan() | Triples():
                return self._block(as_block(plan))
            case Union():
                return self._union(plan, distinct=False)
        source = None if is_recursive(plan) else self._sites.sole_source(plan)
        step = {Aggregate: "the aggregate", Slice: "sorting and limiting"}.get(type(plan))
        if source and step and self._sites.accepts(source, plan, step):
            return self._sites.request(source, plan)
        if step and not source:
            self._sites.note(step, "its rows are not all in one source")
        return map_children(plan, self)

    def _block(self, block: Select) -> Select:
        if len(block.inputs) == 1 and isinstance(block.inputs[0].plan, Slice):
            # The Slice must be the top of its own request, or its order is lost.
            return replace(block, inputs=(replace(block.inputs[0], plan=self(block.inputs[0].plan)),))
        split = Fragments(block, self._sites).split()
        return replace(split, inputs=tuple(map(self._input, split.inputs)))

    def _input(self, each: Input) -> Input:
        plan = each.plan
        if each.mode in (Mode.SEMI, Mode.ANTI) and isinstance(plan, Select) and has_bare_leaves(plan):
            # Only whether there is a match counts, so the source need not send a row twice.
            plan = replace(plan, distinct=True)
        return replace(each, plan=self(plan))

    def _union(self, union: Union, distinct: bool) -> Plan:
        """Branches that one source can run, and whose IRIs are built alike, go in one request."""
        alike: dict[Hashable, list[Plan]] = {}
        for branch in union.branches:
            source = None if is_recursive(branch) else self._sites.sole_source(branch)
            key: Hashable = branch
            if source and self._sites.accepts(source, reshaped(branch, branch.columns)[0]):
                shapes = (shape_of(expr) for expr in as_block(branch).outputs.values())
                key = source, tuple(getattr(shape, "template", None) or shape for shape in shapes)
            alike.setdefault(key, []).append(branch)
        parts = [
            part
            for branches in alike.values()
            for start in range(0, len(branches), _MOST_BRANCHES)
            for part in self._together(
                Union(tuple(branches[start : start + _MOST_BRANCHES]), union.columns), distinct
            )
        ]
        return parts[0] if len(parts) == 1 else Union(tuple(parts), union.columns)

    def _together(self, union: Union, distinct: bool) -> list[Plan]:
        source = self._sites.sole_source(union)
        if len(union.branches) > 1 and source:
            flat, shapes = reshaped(union, union.columns)
            fragment = select_from(flat, distinct=True) if distinct else flat
            if self._sites.accepts(source, fragment, "the union"):
                sent = Input(new_alias(), self._sites.request(source, fragment))
                return [with_columns(Select((sent,), (), rebuilt(sent.alias, shapes, union)), union.columns)]
        return [self(branch) for branch in union.branches]
