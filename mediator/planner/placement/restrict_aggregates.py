"""Within one source, an aggregate is computed only for the groups that the rest of the block can match.

Databases compute a grouped subquery whole, however few of its groups the join above it keeps.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from mediator.algebra.blocks import as_block, inner_inputs, replace_input
from mediator.algebra.expressions import Col, Expr, aliases_in, condition
from mediator.algebra.plans import Aggregate, Input, Mode, Plan, Scan, Select, new_alias
from mediator.planner.placement.sites import Sites
from mediator.planner.sideways import Sideways

# Finding the keys repeats part of the block's work, which pays only if they leave out most groups.
_WORTHWHILE_SHARE = 0.05
_WORTHWHILE_ROWS = 10_000


def restrict_aggregates(plan: Plan, sites: Sites) -> Plan:
    """For one node of a plan that is not split yet."""
    if not isinstance(plan, Select) or not sites.pushdown or "restrict-aggregates" in sites.disabled:
        return plan
    for target in plan.inputs:
        grouped = target.plan
        source = sites.sole_source(grouped) if isinstance(grouped, Aggregate) and grouped.groups else None
        if source is None or not isinstance(grouped, Aggregate):
            continue
        for keys in _selective_keys(plan, target, source, sites):
            rows, wanted = as_block(grouped.input), Input(new_alias(), replace(keys, distinct=False))
            on = tuple(condition("eq", rows.outputs[name], wanted.col(name)) for name in keys.columns)
            narrow = replace(rows, inputs=(*rows.inputs, replace(wanted, mode=Mode.SEMI, on=on)))
            if sites.accepts(source, narrow):
                plan = replace_input(plan, target.alias, replace(target, plan=replace(grouped, input=narrow)))
                break
    return plan


def _selective_keys(block: Select, target: Input, source: str, sites: Sites) -> Iterator[Select]:
    """From the fewest tables first."""
    assert isinstance(target.plan, Aggregate)
    scans = {e.alias: e for e in inner_inputs(block) if isinstance(e.plan, Scan) and e.plan.source == source}
    sideways = Sideways(block.where)
    candidates = sideways.candidates(target, scans)
    values: dict[str, Expr] = {}

    def rows(alias: int) -> float:
        return sites.estimate(replace(sideways.keys(target, {}, [scans[alias]]), distinct=False)).rows

    for name in target.plan.groups:
        columns = [each for each in candidates.get(name, ()) if isinstance(each, Col)]
        values |= {name: min(columns, key=lambda column: rows(column.alias))} if columns else {}
    if not values or sites.estimate(target.plan.input).rows < _WORTHWHILE_ROWS:
        return
    suppliers = aliases_in(*values.values())
    for aliases in (suppliers, sideways.connected(suppliers, scans)):
        if sideways.connected([min(aliases)], aliases) == aliases:
            keys = sideways.keys(target, values, [each for alias, each in scans.items() if alias in aliases])
            if sites.estimate(keys).rows < _WORTHWHILE_SHARE * sites.estimate(target.plan).domain(values):
                yield keys
