"""A source aggregates its own rows before they meet those of another.

sum(x) by g over (r join s)   ->   sum(part) by g over ((sum(x) as part by key over r) join s)
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from mediator import builtins
from mediator.algebra.blocks import as_block, inlined, inner_inputs, replace_input, used_columns
from mediator.algebra.expressions import Expr, aliases_in, columns_in, convert
from mediator.algebra.fingerprints import fingerprint
from mediator.algebra.plans import (
    Aggregate,
    Input,
    Measure,
    Plan,
    Request,
    Select,
    Union,
    new_alias,
    select_from,
)
from mediator.algebra.traversal import expressions_of
from mediator.logic.types import INTEGER
from mediator.planner.placement.sites import Sites
from mediator.planner.rewrites.reshape import reshape_aggregate

_PARTS = {"count": ("count",), "sum": ("sum",), "min": ("min",), "max": ("max",), "mean": ("sum", "count")}
_WORTHWHILE_SHARE = 0.6


def aggregate_early(plan: Plan, sites: Sites) -> Plan:
    """For one node of a plan that is split."""
    if not isinstance(plan, Aggregate):
        return plan
    narrow = reshape_aggregate(plan)
    plan = narrow if isinstance(narrow, Aggregate) else plan
    blocks = [
        as_block(each) for each in (plan.input.branches if isinstance(plan.input, Union) else [plan.input])
    ]
    if any(block.distinct for block in blocks) or not blocks:
        return plan
    blocks = [_without_unread_columns(block) for block in blocks]
    parts = _parts(plan)
    early = [_pre_aggregated(block, plan.groups, parts, sites) for block in blocks] if parts else []
    if not any(early):
        return replace(plan, input=_combined(blocks))
    grouped = [
        new or as_block(Aggregate(old, plan.groups, parts)) for old, new in zip(blocks, early, strict=True)
    ]
    totals = {
        name: builtins.measure("sum" if part.function == "count" else part.function, name, part.type, False)
        for name, part in parts.items()
    }
    final = Input(new_alias(), Aggregate(_combined(grouped), plan.groups, totals))
    outputs: dict[str, Expr] = {name: final.col(name) for name in plan.groups}
    for name, measure in plan.measures.items():
        values = [final.col(f"{name}.{function}") for function in _PARTS[measure.function]]
        outputs[name] = convert(builtins.call("div", values) if len(values) > 1 else values[0], measure.type)
    return Select((final,), (), outputs)


def _combined(blocks: list[Select]) -> Plan:
    return blocks[0] if len(blocks) == 1 else Union(tuple(blocks), blocks[0].columns)


def _parts(plan: Aggregate) -> dict[str, Measure]:
    """Measures whose results add up to the plan's; none if there are no such."""
    parts = {}
    for name, measure in plan.measures.items():
        of = plan.input.columns[measure.column] if measure.column else INTEGER
        if measure.function not in _PARTS or measure.distinct or of.native is None:
            return {}
        for function in _PARTS[measure.function]:
            parts[f"{name}.{function}"] = builtins.measure(function, measure.column, of, False)
    return parts


def _without_unread_columns(block: Select) -> Select:
    """Keys that were fetched only to tell rows apart are not needed once DISTINCT has gone."""
    used = used_columns(block)
    for each in block.inputs:
        fragment = each.plan.fragment if isinstance(each.plan, Request) else None
        if isinstance(each.plan, Request) and isinstance(fragment, Select) and not fragment.distinct:
            narrow = replace(fragment, outputs={name: fragment.outputs[name] for name in used[each.alias]})
            block = replace_input(block, each.alias, replace(each, plan=replace(each.plan, fragment=narrow)))
    return block


def _pre_aggregated(
    block: Select, groups: tuple[str, ...], parts: Mapping[str, Measure], sites: Sites
) -> Select | None:
    measured = {part.column: block.outputs[part.column] for part in parts.values() if part.column}
    candidates = [
        (each, each.plan)
        for each in inner_inputs(block)
        if isinstance(each.plan, Request) and sites.sole_source(each.plan.fragment)
        if fingerprint(each.plan.fragment) not in sites.shared
        if aliases_in(*measured.values()) <= {each.alias}
    ]
    if not candidates:
        return None
    chosen, request = max(candidates, key=lambda pair: sites.estimate(pair[1]).rows)
    rest = replace(block, outputs={name: block.outputs[name] for name in groups})
    kept = tuple(column.name for column in columns_in(expressions_of(rest)) if column.alias == chosen.alias)
    if not kept and (groups or len(block.inputs) > 1):
        return None
    rows = as_block(request.fragment)
    rows = select_from(rows) if rows.distinct else rows
    outputs = {name: rows.outputs[name] for name in kept}
    outputs |= {f"#{name}": inlined(expr, chosen.alias, rows.outputs) for name, expr in measured.items()}
    measures = {name: replace(part, column=part.column and f"#{part.column}") for name, part in parts.items()}
    early = Aggregate(replace(rows, outputs=outputs), kept, measures)
    if sites.estimate(early).rows > _WORTHWHILE_SHARE * sites.estimate(request).rows:
        return None
    if not sites.accepts(request.source, early, "a partial aggregate"):
        return None
    sent = Input(chosen.alias, Request(request.source, early))
    rest = replace_input(rest, chosen.alias, sent)
    return replace(rest, outputs={**rest.outputs, **{name: sent.col(name) for name in parts}})
