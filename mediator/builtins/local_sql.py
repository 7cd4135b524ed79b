"""Plans as DuckDB SQL."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from mediator.algebra.expressions import Col, Expr, Param
from mediator.algebra.plans import Aggregate, Expand, Input, Mode, Plan, Select, Slice, Union
from mediator.builtins.duck import Relation, no_rows
from mediator.builtins.sql.canonical import literal
from mediator.builtins.translation import DuckSql
from mediator.logic.types import INTEGER
from mediator.logic.values import Value

_JOINS = {Mode.LEFT: "LEFT JOIN", Mode.SEMI: "SEMI JOIN", Mode.ANTI: "ANTI JOIN"}


def position(plan: Plan, name: str) -> str:
    return f"c{list(plan.columns).index(name)}"


class LocalSql:
    """`at_hand` gives the rows of a node that is computed already, and must for every leaf."""

    def __init__(
        self,
        sql: DuckSql,
        parameters: Mapping[str, Value | None],
        at_hand: Callable[[Plan], Relation | None],
    ) -> None:
        self._sql = sql
        self._parameters = parameters
        self._at_hand = at_hand

    def statement(self, plan: Plan) -> str:
        """A SELECT with the plan's columns as `c0`, `c1` and so on."""
        relation = self._at_hand(plan)
        return f"SELECT * FROM {relation.sql}" if relation else self.computing(plan)

    def table(self, plan: Plan) -> str:
        relation = self._at_hand(plan)
        return relation.sql if relation else f"({self.computing(plan)})"

    def computing(self, plan: Plan) -> str:
        """The statement that computes the node from its children."""
        match plan:
            case Select():
                return self._select(plan)
            case Union() if plan.branches:
                return " UNION ALL ".join(f"({self.statement(each)})" for each in plan.branches)
            case Aggregate():
                return self._aggregate(plan)
            case Expand():
                values = self.expression(plan.values, {0: plan.input})
                kept = "".join(f"t0.c{index}, " for index in range(len(plan.input.columns)))
                expanded = f"unnest({values}) AS c{len(plan.input.columns)}"
                return f"SELECT {kept}{expanded} FROM {self.table(plan.input)} t0"
            case Slice():
                return self._slice(plan)
        assert isinstance(plan, Union), f"the rows of a {type(plan).__name__} must be at hand"
        return f"SELECT * FROM {no_rows(plan.columns).sql}"

    def expression(self, expr: Expr, inputs: Mapping[int, Plan]) -> str:
        def leaf(each: Col | Param) -> str:
            if isinstance(each, Param):
                return literal(self._parameters[each.name], each.type)
            return f"t{each.alias}.{position(inputs[each.alias], each.name)}"

        return self._sql.expression(expr, leaf)

    def _select(self, block: Select) -> str:
        plans = {each.alias: each.plan for each in block.inputs}

        def all_of(tests: tuple[Expr, ...]) -> str:
            return " AND ".join(f"({self.expression(test, plans)})" for test in tests) or "true"

        def source(each: Input) -> str:
            return f"{self.table(each.plan)} t{each.alias}"

        outputs = (
            f"{self.expression(expr, plans)} AS c{index}" for index, expr in enumerate(block.outputs.values())
        )
        inner = " CROSS JOIN ".join(source(each) for each in block.inputs if each.mode is Mode.INNER)
        joined = "".join(
            f" {_JOINS[each.mode]} {source(each)} ON {all_of(each.on)}"
            for each in block.inputs
            if each.mode is not Mode.INNER
        )
        where = f" WHERE {all_of(block.where)}" if block.where else ""
        return (
            f"SELECT {'DISTINCT ' * block.distinct}{', '.join(outputs) or 'true AS c0'}"
            f" FROM {inner or '(SELECT 1) one'}{joined}{where}"
        )

    def _aggregate(self, plan: Aggregate) -> str:
        below = plan.input
        groups = [f"t.{position(below, name)}" for name in plan.groups]
        measures = [
            self._sql.measure(each, f"t.{position(below, each.column)}", below.columns[each.column])
            if each.column
            else self._sql.measure(each, None, INTEGER)
            for each in plan.measures.values()
        ]
        outputs = ", ".join(f"{text} AS c{index}" for index, text in enumerate([*groups, *measures]))
        grouping = f" GROUP BY {', '.join(groups)}" if groups else ""
        return f"SELECT {outputs} FROM {self.table(below)} t{grouping}"

    def _slice(self, plan: Slice) -> str:
        keys = [
            f"{key} {'DESC NULLS LAST' if each.descending else 'ASC NULLS FIRST'}"
            for each in plan.order
            for key in self._sql.sort_keys(f"t.{position(plan, each.column)}", plan.columns[each.column])
        ]
        order = f" ORDER BY {', '.join(keys)}" if keys else ""
        limit = "" if plan.limit is None else f" LIMIT {min(plan.limit, 2**61)}"
        offset = f" OFFSET {min(plan.offset, 2**61)}" if plan.offset else ""
        return f"SELECT t.* FROM {self.table(plan.input)} t{order}{limit}{offset}"
