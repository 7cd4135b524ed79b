"""How many rows a plan may give, if conditions are independent and values spread evenly."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal

from mediator.algebra.blocks import equivalence_classes, inner_inputs
from mediator.algebra.expressions import Call, Col, Const, Expr, aliases_in, columns_in, is_call
from mediator.algebra.keys import is_unique
from mediator.algebra.plans import (
    Aggregate,
    Derived,
    Expand,
    Invoke,
    Mode,
    Plan,
    Request,
    Scan,
    Select,
    Slice,
    Table,
    Triples,
    Union,
)
from mediator.algebra.traversal import free_refs
from mediator.connectors.protocol import Statistics
from mediator.logic.values import Value

_UNKNOWN_ROWS = 100_000.0
_MOST_ROWS = 1e18
_GROWTH_BY_RECURSION = 10.0
_SHARES = {"ne": 0.9, "contains": 0.1, "startsWith": 0.05, "endsWith": 0.1, "not_null": 1.0}
_OTHER_SHARE = 1 / 3
_BELOW = {"lt": True, "le": True, "gt": False, "ge": False}

Figures = Callable[[Scan | Triples], Statistics | None]


@dataclass(frozen=True)
class Estimate:
    rows: float
    # The rows there would be without any filter, and the values that each column would have then.
    unfiltered: float
    domains: Mapping[str, float] = field(default_factory=dict)
    ranges: Mapping[str, tuple[Value, Value]] = field(default_factory=dict)
    narrowed: bool = False

    def domain(self, names: Iterable[str]) -> float:
        """How many combinations the columns take before any filter."""
        sizes = [self.domains.get(name, self.unfiltered) for name in names]
        return max(1.0, min(math.prod(sizes), max([self.unfiltered, *sizes])))

    def distinct(self, names: Iterable[str]) -> float:
        """How many different combinations turn up when the rows draw from the domain at random."""
        domain = self.domain(names)
        return min(self.rows, domain) if not self.narrowed else domain * -math.expm1(-self.rows / domain)


class Estimator:
    def __init__(self, figures: Figures | None) -> None:
        self._figures = figures
        self._known: dict[Plan, Estimate] = {}
        self._definitions: dict[str, Estimate] = {}

    def __call__(self, plan: Plan) -> Estimate:
        if plan not in self._known:
            self._known[plan] = self._estimate(plan)
        return self._known[plan]

    def _estimate(self, plan: Plan) -> Estimate:
        match plan:
            case Scan() | Triples():
                return self._leaf(plan)
            case Invoke():
                return Estimate(_UNKNOWN_ROWS, _UNKNOWN_ROWS)
            case Table():
                return Estimate(plan.data.num_rows, plan.data.num_rows)
            case Select():
                return _Block(plan, self).estimate()
            case Union():
                return _summed([self(each) for each in plan.branches], plan.columns)
            case Aggregate():
                below = self(plan.input)
                domains = {name: below.domain([name]) for name in plan.groups}
                groups = below.distinct(plan.groups) if plan.groups else 1.0
                return Estimate(groups, below.domain(plan.groups), domains, below.ranges, below.narrowed)
            case Expand():
                below = self(plan.input)
                return replace(below, rows=below.rows * 3, unfiltered=below.unfiltered * 3)
            case Slice():
                below = self(plan.input)
                return below if plan.limit is None else replace(below, rows=min(below.rows, plan.limit))
            case Request():
                return self(plan.fragment)
            case Derived():
                self.enter(plan)
        return self._definitions.get(plan.name, Estimate(_UNKNOWN_ROWS, _UNKNOWN_ROWS))

    def enter(self, derived: Derived) -> None:
        """Sizes a Fixpoint's definitions from the rules that start it, for the Refs to them."""
        if derived.name in self._definitions:
            return
        definitions = derived.fixpoint.definitions
        starts = [self(rule) for each in definitions for rule in each.rules if not free_refs(rule)]
        start = _summed(starts, ())
        rows = start.rows * _GROWTH_BY_RECURSION
        grown = Estimate(
            rows, max(rows, start.unfiltered), narrowed=start.narrowed or start.rows <= len(starts)
        )
        self._definitions |= dict.fromkeys((each.name for each in definitions), grown)

    def _leaf(self, leaf: Scan | Triples) -> Estimate:
        figures = self._figures(leaf) if self._figures else None
        rows = _UNKNOWN_ROWS if figures is None else max(1.0, figures.rows)
        known = figures.distinct if figures else {}
        domains = {
            name: rows
            if is_unique(leaf, [name], [name])
            else min(rows, known.get(name) or max(10.0, rows / 10))
            for name in leaf.columns
        }
        return Estimate(rows, rows, domains, figures.ranges if figures else {})


def _summed(parts: list[Estimate], names: Iterable[str]) -> Estimate:
    domains = {name: sum(each.domain([name]) for each in parts) for name in names}
    rows, unfiltered = sum(each.rows for each in parts), sum(each.unfiltered for each in parts)
    return Estimate(rows, unfiltered, domains, narrowed=all(each.narrowed for each in parts))


class _Block:
    def __init__(self, block: Select, estimate: Estimator) -> None:
        self._block = block
        self._inputs = {each.alias: estimate(each.plan) for each in block.inputs}
        self._plans = {each.alias: each.plan for each in block.inputs}

    def estimate(self) -> Estimate:
        block = self._block
        inner = [self._inputs[each.alias] for each in inner_inputs(block)]
        join_share, fixed_share = self._equalities()
        share = fixed_share * self._all([test for test in block.where if not is_call(test, "eq")])
        share *= 0.5 ** sum(each.mode in (Mode.SEMI, Mode.ANTI) for each in block.inputs)
        rows = _product([*(each.rows for each in inner), *join_share, share])
        unfiltered = max(rows, _product([*(each.unfiltered for each in inner), *join_share]))
        domains = {name: self._domain(expr) for name, expr in block.outputs.items()}
        ranges = {
            n: known for n, e in block.outputs.items() if isinstance(e, Col) and (known := self._range(e))
        }
        narrowed = share < 1 or not inner or any(each.narrowed for each in inner)
        found = Estimate(rows, unfiltered, domains, ranges, narrowed)
        if block.distinct:
            return replace(found, rows=found.distinct(domains), unfiltered=found.domain(domains))
        return found

    def _domain(self, expr: Expr) -> float:
        return _product(self._inputs[column.alias].domain([column.name]) for column in columns_in([expr]))

    def _range(self, column: Col) -> tuple[Value, Value] | None:
        return self._inputs[column.alias].ranges.get(column.name)

    def _equalities(self) -> tuple[list[float], float]:
        """The shares that the joins leave, and the share that equalities with constants leave."""
        fixed = 1.0
        pairs: dict[tuple[int, int], list[tuple[Expr, Expr]]] = {}
        for members in equivalence_classes(self._block.where):
            varying = sorted((each for each in members if aliases_in(each)), key=self._domain)
            if len(varying) < len(members) and varying:
                fixed /= self._domain(varying[0])
            for other in varying[1:]:
                joined = min(aliases_in(varying[0])), min(aliases_in(other))
                ordered = (varying[0], other) if joined[0] <= joined[1] else (other, varying[0])
                pairs.setdefault((min(joined), max(joined)), []).append(ordered)
        return [1 / self._join_domain(aliases, each) for aliases, each in pairs.items()], fixed

    def _join_domain(self, aliases: tuple[int, int], pairs: Collection[tuple[Expr, Expr]]) -> float:
        sizes = []
        for alias, exprs in zip(aliases, zip(*pairs, strict=True), strict=True):
            names = [column.name for column in columns_in(exprs) if column.alias == alias]
            if len(pairs) > 1 and is_unique(self._plans[alias], names, names):
                return max(1.0, self._inputs[alias].unfiltered)
            sizes.append(self._inputs[alias].domain(names))
        return max(sizes)

    def _all(self, tests: Iterable[Expr]) -> float:
        """Bounds on one column make one interval; they are anything but independent."""
        share = 1.0
        intervals: dict[Col, tuple[float, float]] = {}
        for test in tests:
            if bound := self._bound(test):
                column, below, position = bound
                low, high = intervals.get(column, (0.0, 1.0))
                intervals[column] = (low, min(high, position)) if below else (max(low, position), high)
            else:
                share *= self._share(test)
        for column, (low, high) in intervals.items():
            share *= min(0.99, max(high - low, 1 / self._domain(column)))
        return share

    def _bound(self, test: Expr) -> tuple[Col, bool, float] | None:
        if not isinstance(test, Call) or test.function not in _BELOW:
            return None
        below = _BELOW[test.function]
        for column, limit, side in ((*test.arguments, below), (*test.arguments[::-1], not below)):
            if isinstance(column, Col) and isinstance(limit, Const) and (known := self._range(column)):
                low, high, value = map(_as_number, (*known, limit.value))
                if low is not None and high is not None and value is not None and high > low:
                    return column, bool(side), min(1.0, max(0.0, (value - low) / (high - low)))
        return None

    def _share(self, test: Expr) -> float:
        if not isinstance(test, Call) or not aliases_in(test):
            return 1.0
        match test.function:
            case "and":
                return self._all(test.arguments)
            case "or":
                return 1 - math.prod(1 - self._all([each]) for each in test.arguments)
            case "not_true" | "not":
                return max(0.1, 1 - self._all(test.arguments))
            case "eq":
                return 1 / max(map(self._domain, test.arguments))
            case "oneOf":
                return min(1.0, (len(test.arguments) - 1) / self._domain(test.arguments[0]))
        return _SHARES.get(test.function, _OTHER_SHARE)


def _product(factors: Iterable[float]) -> float:
    logs = [math.log(max(factor, 1e-18)) for factor in factors]
    return math.exp(min(sum(logs), math.log(_MOST_ROWS)))


def _as_number(value: Value | None) -> float | None:
    if isinstance(value, datetime):
        return value.toordinal() + value.hour / 24
    if isinstance(value, date):
        return value.toordinal()
    return float(value) if isinstance(value, int | float | Decimal) else None
