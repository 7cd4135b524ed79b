"""Aggregates over the same tables and groups are computed in one pass.

sum(x) by g where p   join   count(*) by g where q
->   sum(x if p), count(1 if q) by g where p or q
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from mediator.algebra.blocks import all_of, any_of, equivalences, inlined, replace_columns, replace_input
from mediator.algebra.expressions import (
    Call,
    Col,
    Const,
    Expr,
    aliases_in,
    columns_in,
    condition,
    const,
    is_call,
    is_reflexive,
    operands,
    substitute,
)
from mediator.algebra.fingerprints import fingerprint
from mediator.algebra.keys import equalities
from mediator.algebra.plans import Aggregate, Input, Measure, Mode, Plan, Select
from mediator.algebra.traversal import map_expressions
from mediator.logic.types import INTEGER

_ROWS = Measure("count", None, INTEGER)


def merge_aggregates(plan: Plan) -> Plan:
    """For one node, after DISTINCT has gone where it can."""
    if not isinstance(plan, Select):
        return plan
    grouped = [
        each
        for each in plan.inputs
        if isinstance(each.plan, Aggregate) and each.mode in (Mode.INNER, Mode.LEFT)
    ]
    for first, second in combinations(grouped, 2):
        if first.mode is second.mode and (merged := _merged(plan, first, second)) is not None:
            return merge_aggregates(merged)
    return plan


def _merged(block: Select, first: Input, second: Input) -> Select | None:
    one, other = first.plan, second.plan
    assert isinstance(one, Aggregate) and isinstance(other, Aggregate)
    rows = one.input
    if not isinstance(rows, Select) or rows.distinct or len(one.groups) != len(other.groups):
        return None
    twin = _over_inputs_of(rows, other.input)
    if twin is None:
        return None
    by_value = {rows.outputs[name]: name for name in one.groups}
    groups = {
        name: first.col(by_value[twin.outputs[name]])
        for name in other.groups
        if twin.outputs[name] in by_value
    }
    if len(set(groups.values())) < len(one.groups) or not _meet_on_groups(block, first, second, groups):
        return None
    common = [test for test in rows.where if _follows(test, twin.where)]
    rests = [[test for test in each.where if not _follows(test, common)] for each in (rows, twin)]
    if any(is_call(test, "eq") and len(aliases_in(test)) > 1 for rest in rests for test in rest):
        return None

    combined = _Combined({name: rows.outputs[name] for name in one.groups}, first.alias)
    present: list[Expr] = []
    columns: dict[int, dict[str, Expr]] = {}
    own_groups: Mapping[str, Expr] = {name: first.col(name) for name in one.groups}
    for each, plan, source, keys, rest in (
        (first, one, rows, own_groups, rests[0]),
        (second, other, twin, groups, rests[1]),
    ):
        values = {**keys, **{name: combined.add(m, source, rest) for name, m in plan.measures.items()}}
        if rest and plan.groups:
            # A group that only the other aggregate has rows for does not exist for this one.
            exists = condition("gt", combined.add(_ROWS, source, rest), const(0))
            present += [exists] if each.mode is Mode.INNER else []
            values = (
                values if each.mode is Mode.INNER else {n: _if(exists, value) for n, value in values.items()}
            )
        columns[each.alias] = values

    either = [any_of(map(all_of, rests))] if all(rests) else []
    below = replace(rows, where=(*common, *either), outputs=combined.outputs)
    rest_of_block = replace_input(replace_input(block, second.alias), first.alias, replace(first, on=()))
    rewritten = replace_columns(rest_of_block, columns)
    merged = replace(first, plan=Aggregate(below, one.groups, combined.measures))
    tests = (condition("not_null", operands(t)[0]) if is_reflexive(t) else t for t in rewritten.where)
    return replace(replace_input(rewritten, first.alias, merged), where=(*dict.fromkeys(tests), *present))


class _Combined:
    """The measures of the merged aggregate, each once, and the columns that they read."""

    def __init__(self, groups: Mapping[str, Expr], alias: int) -> None:
        self.outputs = dict(groups)
        self.measures: dict[str, Measure] = {}
        self._alias = alias

    def add(self, measure: Measure, source: Select, only_if: Sequence[Expr]) -> Expr:
        value = source.outputs[measure.column] if measure.column else None
        if only_if:
            value = _if(all_of(only_if), value or const(1))
        if value is not None:
            column = next((n for n, e in self.outputs.items() if e == value), f"value{len(self.outputs)}")
            self.outputs[column] = value
            measure = replace(measure, column=column)
        name = next((n for n, m in self.measures.items() if m == measure), f"result{len(self.measures)}")
        self.measures[name] = measure
        return Col(self._alias, name, measure.type)


def _if(test: Expr, value: Expr) -> Expr:
    return Call("if", (test, value, Const(None, value.type)), value.type)


def _follows(test: Expr, known: Sequence[Expr]) -> bool:
    if is_call(test, "eq"):
        left, right = operands(test)
        return left in equivalences(known).get(right, ())
    return test in known


def _over_inputs_of(rows: Select, other: Plan) -> Select | None:
    """The other block under the aliases of the first, if both read the same."""
    if not isinstance(other, Select) or other.distinct or len(rows.inputs) != len(other.inputs):
        return None
    free, partners = list(rows.inputs), {}
    for each in other.inputs:
        alike = (c for c in free if c.mode is each.mode and fingerprint(c.plan) == fingerprint(each.plan))
        if (partner := next(alike, None)) is None:
            return None
        free.remove(partner)
        partners[each.alias] = partner
    twin = map_expressions(other, lambda e: substitute(e, lambda c: partners[c.alias].col(c.name)))
    return twin if all(set(each.on) == set(partners[each.alias].on) for each in twin.inputs) else None


def _meet_on_groups(block: Select, first: Input, second: Input, groups: Mapping[str, Col]) -> bool:
    """Whether the block pairs each group of one with the same group of the other."""
    if first.mode is Mode.LEFT:
        reads_groups = all(c.name in groups for c in columns_in(second.on) if c.alias == second.alias)
        if not reads_groups or {inlined(test, second.alias, groups) for test in second.on} != set(first.on):
            return False
        matched = [own for own, other in equalities(first.on) if first.alias not in aliases_in(other)]
        return all(column in matched and column.type.native for column in groups.values())
    equal = equivalences(block.where)
    return all(c.type.native and c in equal.get(second.col(name), ()) for name, c in groups.items())
