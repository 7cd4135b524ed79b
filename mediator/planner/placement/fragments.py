"""Within one block, the inputs that one source joins itself become one Request."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations

from mediator.algebra.blocks import all_of, any_of, equivalence_classes, equivalences, inner_inputs, parts_of
from mediator.algebra.expressions import (
    Col,
    Expr,
    Param,
    aliases_in,
    columns_in,
    condition,
    is_call,
    operands,
    substitute,
)
from mediator.algebra.keys import is_unique
from mediator.algebra.plans import Aggregate, Input, Mode, Scan, Select, Triples, new_alias
from mediator.algebra.traversal import expressions_of, map_expressions
from mediator.logic.types import DOUBLE
from mediator.planner.leaves import is_recursive
from mediator.planner.placement.sites import Sites

# SQLite and MariaDB join at most 64 and 61 tables.
_MOST_TABLES = 48
# A join of one source's tables stays there unless it gives this many times the rows of its parts.
_TOLERATED_GROWTH = 4


@dataclass
class _Group:
    source: str
    inputs: list[Input]
    where: list[Expr] = field(default_factory=list)

    @property
    def aliases(self) -> set[int]:
        return {each.alias for each in self.inputs}

    def block(self, *tests: Expr, extra: Sequence[Input] = ()) -> Select:
        return Select((*self.inputs, *extra), tests, {})


class Fragments:
    def __init__(self, block: Select, sites: Sites) -> None:
        self._sites = sites
        equal = equivalences(block.where)
        self._classes = equivalence_classes(block.where)
        self._sources = {each.alias: self._source(each) for each in block.inputs}
        self._block = self._within_sources(block, equal) if len(set(self._sources.values())) > 1 else block

    def split(self) -> Select:
        """The block over Requests. Inputs that no group took are as they were."""
        groups = self._joined([group for each in inner_inputs(self._block) if (group := self._group(each))])
        for each in self._block.inputs:
            if each.mode is not Mode.INNER:
                self._attach(each, groups)
        for group in groups:
            self._filter(group)
        return self._over_requests(groups)

    def _source(self, each: Input) -> str | None:
        return None if is_recursive(each.plan) else self._sites.sole_source(each.plan)

    def _within_sources(self, block: Select, equal: Mapping[Expr, list[Expr]]) -> Select:
        """A condition on two sources goes to one if that one has equal columns: `a = b, a < c` is `b < c`."""
        inner = {each.alias for each in inner_inputs(block)}

        def twin(column: Col, source: str | None) -> Col:
            others = (each for each in equal.get(column, ()) if isinstance(each, Col) and each.alias in inner)
            alike = (e for e in others if e.type == column.type and e.type.native and e.type != DOUBLE)
            fitting = (each for each in (column, *alike) if self._sources[each.alias] == source)
            return next(fitting, column)

        def moved(test: Expr) -> Expr:
            for source in dict.fromkeys(self._sources[column.alias] for column in columns_in([test])):
                local = substitute(test, partial(twin, source=source))
                if source and all(self._sources[alias] == source for alias in aliases_in(local)):
                    return local
            return test

        inputs = tuple(
            replace(each, on=tuple(map(moved, each.on))) if each.on else each for each in block.inputs
        )
        where = tuple(test if is_call(test, "eq") else moved(test) for test in block.where)
        return replace(block, inputs=inputs, where=where)

    def _group(self, each: Input) -> _Group | None:
        source = self._source(each)
        if source is None:
            return None
        group = _Group(source, [each])
        return (
            group
            if isinstance(each.plan, Scan | Triples) or self._sites.accepts(source, group.block())
            else None
        )

    def _equalities(self, aliases: set[int]) -> list[Expr]:
        """All that the block's equalities imply among these inputs, also by way of others."""
        tests: list[Expr] = []
        for members in self._classes:
            own = [each for each in members if set() < aliases_in(each) <= aliases]
            own.sort(key=lambda each: not isinstance(each, Col))
            tests += [condition("eq", own[0], other) for other in own[1:]]
            constants = [each for each in members if not aliases_in(each)]
            tests += [condition("eq", each, constant) for each in own for constant in constants]
        return tests

    def _joined(self, groups: list[_Group]) -> list[_Group]:
        is_alone = len(groups) == len(inner_inputs(self._block)) and len({g.source for g in groups}) == 1
        if is_alone and 1 < len(groups) <= _MOST_TABLES and self._all_connected(groups):
            whole = _Group(groups[0].source, [each for group in groups for each in group.inputs])
            if self._sites.accepts(whole.source, whole.block(*self._equalities(whole.aliases))):
                return [whole]
        refused: set[tuple[frozenset[int], frozenset[int]]] = set()
        while True:
            for left, right in combinations(groups, 2):
                pair = frozenset(left.aliases), frozenset(right.aliases)
                if left.source != right.source or pair in refused:
                    continue
                if self._joins(left, right, is_alone):
                    left.inputs += right.inputs
                    groups = [group for group in groups if group is not right]
                    break
                refused.add(pair)
            else:
                return groups

    def _all_connected(self, groups: list[_Group]) -> bool:
        reached, edges = set(groups[0].aliases), [aliases_in(*members) for members in self._classes]
        for _ in groups:
            reached = reached.union(*(edge for edge in edges if edge & reached))
        return all(group.aliases <= reached for group in groups)

    def _joins(self, left: _Group, right: _Group, is_alone: bool) -> bool:
        both = _Group(left.source, left.inputs + right.inputs)
        tests = [*self._equalities(both.aliases), *(self._block.where if is_alone else ())]
        tests = [test for test in tests if aliases_in(test) <= both.aliases]
        across = [
            test for test in tests if aliases_in(test) & left.aliases and aliases_in(test) & right.aliases
        ]
        # Blank nodes match only within one request, so a graph's patterns stay together without pushdown too.
        is_graph = isinstance(left.inputs[0].plan, Triples)
        if is_graph and not self._sites.pushdown:
            return any(map(_is_plain_join, across))
        if len(both.inputs) > _MOST_TABLES:
            return False
        if not any(self._sites.accepts(both.source, both.block(test)) for test in across):
            # Single rows, such as totals, are joined where they are.
            return is_alone and self._sites.pushdown and any(self._is_single(each) for each in (left, right))
        if is_alone or is_graph:
            return True
        if any(self._awaits_keys(each) for each in both.inputs):
            return False
        rows = [self._sites.estimate(each.block(*self._own_tests(each))).rows for each in (both, left, right)]
        if rows[0] > _TOLERATED_GROWTH * (rows[1] + rows[2]):
            self._sites.note(across[0], "joining at the source would multiply the rows")
            return False
        return True

    def _awaits_keys(self, each: Input) -> bool:
        """A database computes a grouped subquery whole; on its own it gets another source's keys."""
        groups = map(each.col, each.plan.groups) if isinstance(each.plan, Aggregate) else ()
        tied = aliases_in(
            *(other for g in groups for members in self._classes if g in members for other in members)
        )
        return any(self._sources[alias] != self._sources[each.alias] for alias in tied)

    def _is_single(self, group: _Group) -> bool:
        return is_unique(group.block(*self._own_tests(group)), ())

    def _own_tests(self, group: _Group) -> list[Expr]:
        aliases = group.aliases
        inner = {each.alias for each in group.inputs if each.mode is Mode.INNER}
        own = [
            test
            for test in self._block.where
            if aliases_in(test) <= aliases and not (is_call(test, "eq") and set() < aliases_in(test) <= inner)
        ]
        return list(dict.fromkeys([*self._equalities(inner), *own]))

    def _attach(self, attached: Input, groups: list[_Group]) -> None:
        source, needs = self._source(attached), aliases_in(*attached.on) - {attached.alias}
        for group in groups:
            if group.source == source and needs <= group.aliases:
                if self._sites.accepts(source, group.block(extra=[attached]), f"the {attached.mode.value}"):
                    group.inputs.append(attached)
                return

    def _filter(self, group: _Group) -> None:
        tests = self._own_tests(group)
        if not self._sites.pushdown:
            group.where = [test for test in tests if len(group.inputs) > 1 and _is_plain_join(test)]
            return
        implied = [
            each for test in self._block.where if test not in tests for each in _implied(test, group.aliases)
        ]
        if self._sites.accepts(group.source, group.block(*tests, *implied)):
            group.where = tests + implied
            return
        for test in tests:
            if self._sites.accepts(group.source, group.block(test), test):
                group.where.append(test)
            else:
                implied += _implied_by_parts(test, group, self._sites)
        group.where += [test for test in implied if self._sites.accepts(group.source, group.block(test))]

    def _remaining(self, groups: list[_Group]) -> list[Expr]:
        """The conditions that no source has taken, or that follow from none that one has."""
        pushed = [test for group in groups for test in group.where]
        known = [test for test in pushed if is_call(test, "eq")]
        remaining = []
        for test in self._block.where:
            if is_call(test, "eq") and aliases_in(test):
                left, right = operands(test)
                if left in equivalences(known).get(right, ()):
                    continue
                known.append(test)
            elif test in pushed and not isinstance(test, Param):
                continue
            remaining.append(test)
        return remaining

    def _over_requests(self, groups: list[_Group]) -> Select:
        taken = {alias for group in groups for alias in group.aliases}
        others = tuple(each for each in self._block.inputs if each.alias not in taken)
        rest = replace(self._block, inputs=others, where=tuple(self._remaining(groups)))
        read = columns_in(expressions_of(rest))
        requests: dict[int, Input] = {}
        fetched: dict[Col, Col] = {}
        for group in groups:
            outputs: dict[str, Expr] = {}
            alias = new_alias()
            for column in read:
                if column.alias in group.aliases:
                    name = column.name if column.name not in outputs else f"{column.name}#{len(outputs)}"
                    outputs[name] = column
                    fetched[column] = Col(alias, name, column.type)
            fragment = Select(tuple(group.inputs), tuple(group.where), outputs, ordered=rest.ordered)
            if rest.distinct:
                lean = replace(fragment, distinct=True)
                fragment = lean if self._sites.accepts(group.source, lean) else fragment
            requests[group.inputs[0].alias] = Input(alias, self._sites.request(group.source, fragment))
        inputs = (requests.get(e.alias, e) for e in self._block.inputs if e.alias in requests or e in others)
        block = replace(rest, inputs=tuple(inputs))
        return map_expressions(
            block, lambda expr: substitute(expr, lambda column: fetched.get(column, column))
        )


def _is_plain_join(test: Expr) -> bool:
    return is_call(test, "eq") and all(isinstance(each, Col) for each in operands(test))


def _implied(test: Expr, aliases: set[int]) -> Iterator[Expr]:
    """From `(a1 and b1) or (a2 and b2)` follows `a1 or a2`."""
    if is_call(test, "or"):
        choices = [[p for p in parts_of(each) if set() < aliases_in(p) <= aliases] for each in operands(test)]
        if all(choices):
            yield any_of(dict.fromkeys(map(all_of, choices)))


def _implied_by_parts(test: Expr, group: _Group, sites: Sites) -> Iterator[Expr]:
    if is_call(test, "or"):
        choices = [
            [part for part in parts_of(each) if sites.accepts(group.source, group.block(part))]
            for each in operands(test)
        ]
        if all(choices):
            yield any_of(map(all_of, choices))
