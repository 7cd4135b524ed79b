"""What distributing a join asks about a union, worked out once: it may have a thousand branches."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from mediator.algebra.expressions import Build, Const
from mediator.algebra.plans import Plan, Scan, Select, Union
from mediator.algebra.shapes import Unbuilt, common_shape, shape_of
from mediator.algebra.traversal import per_node
from mediator.logic.templates import Template, TemplateIndex


class UnionIndex:
    def __init__(self, branches: tuple[Plan, ...]) -> None:
        self._branches = branches
        self._varies: dict[str, bool] = {}
        self._templates: dict[str, TemplateIndex[int]] = {}

    @cached_property
    def tables(self) -> set[tuple[str, str]]:
        return set().union(*map(tables_of, self._branches))

    def varies(self, name: str) -> bool:
        """Whether the branches give the column in ways that a condition could tell apart while planning."""
        if name not in self._varies:
            exprs = [each.outputs[name] for each in self._branches if isinstance(each, Select)]
            shapes = set(map(shape_of, exprs))
            if len(shapes) > 1:
                found = (
                    any(isinstance(each, Unbuilt) for each in shapes) or common_shape(shapes) not in shapes
                )
            else:
                found = bool(exprs) and all(isinstance(each, Const) for each in exprs)
            self._varies[name] = found
        return self._varies[name]

    def matching(self, wanted: Iterable[tuple[str, Template]]) -> tuple[Plan, ...]:
        """The branches in which each of these columns may hold an IRI of its template."""
        found = [set(self._index(name).overlapping(template)) for name, template in wanted]
        return tuple(self._branches[i] for i in sorted(set.intersection(*found))) if found else self._branches

    def _index(self, name: str) -> TemplateIndex[int]:
        if name not in self._templates:
            exprs = (each.outputs[name] if isinstance(each, Select) else None for each in self._branches)
            templates = (expr.template if isinstance(expr, Build) else None for expr in exprs)
            self._templates[name] = TemplateIndex((template, n) for n, template in enumerate(templates))
        return self._templates[name]


@per_node
def index_of(union: Plan) -> UnionIndex:
    assert isinstance(union, Union)
    return UnionIndex(union.branches)


def tables_of(plan: Plan) -> set[tuple[str, str]]:
    """The tables that the plan joins directly."""
    if isinstance(plan, Union):
        return index_of(plan).tables
    scans = [each.plan for each in plan.inputs] if isinstance(plan, Select) else [plan]
    return {(each.source, each.relation.name) for each in scans if isinstance(each, Scan)}
