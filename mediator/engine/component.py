"""Definitions that depend on each other, made ready for DuckDB."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING

from mediator.algebra.arrow import PLACEHOLDER
from mediator.algebra.blocks import inner_inputs
from mediator.algebra.expressions import TRUE, Col, Expr, aliases_in
from mediator.algebra.keys import equalities, unsettled_inputs
from mediator.algebra.plans import Definition, Input, Mode, Plan, Ref, Select, Table
from mediator.algebra.traversal import children, free_refs
from mediator.engine.database import Relation
from mediator.engine.progress import Progress
from mediator.engine.runaway import Guards
from mediator.logic.graphs import components

if TYPE_CHECKING:
    from mediator.engine.execution import Execution

# DuckDB's estimate of distinct values may be this much too high.
_ESTIMATE_MARGIN = 1.5


class Component:
    def __init__(
        self,
        definitions: Sequence[Definition],
        execution: Execution,
        outer: Mapping[str, Relation],
        progress: Progress,
    ) -> None:
        self.definitions = definitions
        self.execution = execution
        self.progress = progress
        self.names = {each.name for each in definitions}
        self.rules = [rule for each in definitions for rule in each.rules]
        self._outer = outer
        self._fixed: dict[Plan, Ref] = {}
        self._stored: dict[str, Relation] = {}
        self._visited: set[Plan] = set()

    @cached_property
    def guards(self) -> Guards:
        return Guards(self.rules, self.names, self.progress)

    def stored_rows(self) -> int:
        """How many rows the rules read that are at hand already."""
        plans = {each.plan for rule in self.rules for each in rule.inputs}
        known = sum(self.execution.at_hand[plan].rows for plan in plans if plan in self.execution.at_hand)
        return known + sum(plan.data.num_rows for plan in plans if isinstance(plan, Table))

    def reads(self, plan: Plan) -> frozenset[str]:
        return free_refs(plan) & self.names

    def readings(self, rule: Select) -> list[tuple[Input, str]]:
        """The inputs through which the rule depends on the component, and the definition that each reads."""
        return [
            (each, each.plan.name)
            for each in rule.inputs
            if each.mode is Mode.INNER and isinstance(each.plan, Ref) and each.plan.name in self.names
        ]

    def statement(
        self,
        rule: Select,
        parts: Mapping[int, Relation],
        so_far: Mapping[str, Relation],
        carried: Col | None = None,
    ) -> str:
        """SQL for the rule's rows, with duplicates. The inputs with these aliases read `parts`.

        `carried` is one more column of a part, and comes out under the name `carried`.
        """
        outputs = self.guards.measured_outputs(rule) or {PLACEHOLDER: TRUE}
        outputs |= {carried.name: carried} if carried else {}
        columns = [f"{each} AS c{index}" for index, each in enumerate(self.guards.checked_columns(rule))]
        columns += [f"c{len(outputs) - 1} AS carried"] if carried else []
        return f"SELECT {', '.join(columns)} FROM ({self._joined(rule, outputs, parts, so_far, carried)})"

    def _joined(
        self,
        rule: Select,
        outputs: Mapping[str, Expr],
        parts: Mapping[int, Relation],
        so_far: Mapping[str, Relation],
        carried: Col | None = None,
    ) -> str:
        inputs = tuple([self._input(rule, each, parts, carried) for each in rule.inputs])
        refs = {**self._outer, **so_far, **self._stored, **{f"#part {a}": rows for a, rows in parts.items()}}
        return self.execution.statement(replace(rule, inputs=inputs, outputs=outputs, distinct=False), refs)

    def union(
        self, runs: Sequence[tuple[Select, Mapping[int, Relation]]], so_far: Mapping[str, Relation]
    ) -> str:
        """SQL for all rows of some rules, each with its parts. Call it where the guards are watching."""
        statements = [self.statement(rule, parts, so_far) for rule, parts in runs]
        for (rule, parts), sql in zip(runs, statements, strict=True):
            if self.guards.makes_values(rule) or _has_product(rule):
                self._refuse_explosion(rule, parts, so_far, sql)
        return " UNION ALL ".join(statements)

    def _refuse_explosion(
        self, rule: Select, parts: Mapping[int, Relation], so_far: Mapping[str, Relation], sql: str
    ) -> None:
        """A single round can square the facts. Counting them first takes no memory."""
        limit = self.progress.limits.max_facts
        if prod(self._size(each, parts) for each in inner_inputs(rule)) <= limit:
            return
        if unsettled_inputs(rule):
            limit = int(limit * _ESTIMATE_MARGIN) + 1000
            query = f"SELECT approx_count_distinct(hash(t)) FROM ({sql} LIMIT {min(2 * limit, 1 << 61)}) t"
        else:
            # Each match gives another row, so its values need not be made.
            sql = self._joined(rule, {}, parts, so_far)
            query = f"SELECT count(*) FROM ({sql} LIMIT {min(limit + 1, 1 << 61)})"
        if self.execution.execute(query)[0][0] > limit:
            self.progress.rule = rule.origin or self.progress.rule
            raise self.progress.too_many_facts()

    def _size(self, source: Input, parts: Mapping[int, Relation]) -> float:
        if isinstance(source.plan, Table):
            return int(source.plan.data.num_rows)
        known = parts.get(source.alias) or self.execution.at_hand.get(source.plan)
        return known.rows if known else self.progress.limits.max_facts

    def _input(self, rule: Select, each: Input, parts: Mapping[int, Relation], carried: Col | None) -> Input:
        if each.alias in parts:
            extra = {carried.name: carried.type} if carried else {}
            return replace(each, plan=Ref(f"#part {each.alias}", {**each.plan.columns, **extra}))
        plan = each.plan
        if isinstance(plan, Ref) or not self.reads(rule):
            return each
        if self.reads(plan) or not free_refs(plan):
            self._keep_fixed_parts(plan)
            return each
        if plan not in self._fixed:
            ref = self._fixed[plan] = Ref(f"#fixed {id(plan)}", plan.columns)
            self._stored[ref.name] = self.execution.store(self.execution.statement(plan, self._outer))
        return replace(each, plan=self._fixed[plan])

    def _keep_fixed_parts(self, plan: Plan) -> None:
        """What no round changes is computed once."""
        if plan in self._visited:
            return
        self._visited.add(plan)
        if free_refs(plan):
            for child in children(plan):
                self._keep_fixed_parts(child)
        elif plan not in self.execution.at_hand and not isinstance(plan, Table):
            self.execution.compute(plan)

    def close(self) -> None:
        self.execution.release(self._stored.values())


def _has_product(rule: Select) -> bool:
    """Whether some inputs are joined by no equality."""
    linked: dict[int, set[int]] = {each.alias: set() for each in inner_inputs(rule)}
    for left, right in equalities(rule.where):
        for alias in aliases_in(left) & linked.keys():
            linked[alias] |= aliases_in(right) & linked.keys()
    return len(list(components(linked, linked.__getitem__))) > 1
