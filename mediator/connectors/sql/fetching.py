"""The outermost query of a request, which also brings word of the values that cannot be read.

Mostly such a column is fetched as it is stored and the reader finds them. Under DISTINCT or UNION that would
give wrong rows, so there the database reads the column and counts the faults in a further one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

from mediator.algebra.expressions import Col
from mediator.algebra.plans import Mode, Plan, Scan, Select, Slice, Union, select_from
from mediator.connectors.sql.operands import Operand
from mediator.connectors.sql.rows import Rows
from mediator.connectors.sql.syntax import Block, Query, joined, number, sql
from mediator.connectors.sql.translation import Translator, in_order
from mediator.logic.types import INTEGER, Type


@dataclass(frozen=True, slots=True)
class Watch:
    """A table column whose faults are reported; `required` if a fault drops the row."""

    label: str
    required: bool


@dataclass(frozen=True, slots=True)
class Output:
    type: Type
    # None for a computed value, where a fault is an error.
    watch: Watch | None
    zone: tzinfo | None
    single: bool


@dataclass(frozen=True)
class Fetch:
    """A query that gives the outputs, then a count of faults for each of `tallies`."""

    query: Query
    outputs: tuple[Output, ...]
    tallies: tuple[Watch, ...]


def fetch(plan: Plan, keys: Sequence[str], translator: Translator, transport: str) -> Fetch:
    """`transport` is SQL around each column, for drivers that only carry text safely."""
    shaper = translator.shaper
    window = plan if isinstance(plan, Slice) and not keys else None
    # Rows that are dropped here would count against a limit.
    lenient = window is None or (window.limit is None and not window.offset)
    body = window.input if window else plan
    branches, distinct = _branches(body)
    parts = [
        translator.joined(each, keys, lenient=lenient)
        if isinstance(each, Select)
        else translator.rows(each, keys)
        for each in branches
    ]
    parts = [in_order(each, body.columns) for each in parts]
    apart = [isinstance(each, Select) and each.distinct and not distinct for each in branches]
    tallies: list[Watch] = []
    if len(parts) == 1 and not distinct:
        rows = parts[0]
    elif len(parts) == 1 and not window and all(map(_distinct_as_stored, parts[0].outputs.values())):
        rows = shaper.distinct(_as_stored(parts[0]))
    else:
        tallies = list(dict.fromkeys(watch for each in parts for watch in _faults(each)))
        parts = [_tallied(each, tallies, translator) for each in parts]
        parts = [
            _distinct(each, tallies, translator) if alone else each
            for each, alone in zip(parts, apart, strict=True)
        ]
        rows = _distinct(shaper.united(parts), tallies, translator) if distinct else shaper.united(parts)
    if window:
        rows = shaper.sliced(rows, window.order, window.limit, window.offset)
    if isinstance(rows.query, Block) and not rows.query.distinct:
        rows = _as_stored(rows)
    outputs = tuple(_output(rows.outputs[name]) for name in plan.columns)
    if transport != "{0}":
        if not isinstance(rows.query, Block) or rows.query.distinct:
            rows = Rows(*shaper.nested(rows))
        rows.outputs = {
            name: replace(each, sql=sql(transport, each.sql)) for name, each in rows.outputs.items()
        }
    return Fetch(shaper.closed(rows), outputs, tuple(tallies))


def _branches(plan: Plan) -> tuple[list[Plan], bool]:
    """The plan as a union, and whether duplicates are then removed from the whole."""
    if isinstance(plan, Union) and len(plan.branches) > 1:
        return list(plan.branches), False
    if isinstance(plan, Scan):
        return [select_from(plan)], False
    if not isinstance(plan, Select):
        return [plan], False
    if plan.distinct and not plan.where and [each.mode for each in plan.inputs] == [Mode.INNER]:
        below = plan.inputs[0].plan
        picked = {name: expr.name for name, expr in plan.outputs.items() if isinstance(expr, Col)}
        if isinstance(below, Union) and below.branches and len(picked) == len(plan.outputs):
            blocks = [each if isinstance(each, Select) else select_from(each) for each in below.branches]
            return [
                replace(each, outputs={new: each.outputs[old] for new, old in picked.items()})
                for each in blocks
            ], True
    return [plan], plan.distinct


def _output(operand: Operand) -> Output:
    single = operand.stored is not None and operand.stored.storage.single
    return Output(operand.type, _watch(operand), operand.zone, single)


def _watch(operand: Operand) -> Watch | None:
    return Watch(operand.stored.label, operand.stored.required) if operand.stored else None


def _distinct_as_stored(operand: Operand) -> bool:
    """Whether the rows that remain are distinct if the stored values are."""
    stored = operand.doubtful
    exact = operand.collation is None or operand.collation.exact
    return stored is None or (stored.required and exact)


def _as_stored(rows: Rows) -> Rows:
    outputs = dict(rows.outputs)
    for name, operand in outputs.items():
        if stored := operand.doubtful:
            node = sql(stored.storage.fetch or stored.storage.value, stored.column)
            outputs[name] = replace(operand, sql=node)
    return Rows(rows.query, outputs)


def _faults(rows: Rows) -> dict[Watch, list[Operand]]:
    found: dict[Watch, list[Operand]] = {}
    for operand in rows.outputs.values():
        if operand.doubtful and (watch := _watch(operand)) and operand not in found.setdefault(watch, []):
            found[watch].append(operand)
    return found


def _tallied(rows: Rows, tallies: Sequence[Watch], translator: Translator) -> Rows:
    if not tallies:
        return rows
    block, outputs = translator.shaper.opened(rows)
    faults, counts = _faults(Rows(block, outputs)), {}
    for index, watch in enumerate(tallies):
        count = number(0)
        for stored in filter(None, (each.stored for each in faults.get(watch, ()))):
            count = sql(
                "CASE WHEN {0} OR {1} IS NULL THEN {2} ELSE 1 END", stored.guard, stored.column, count
            )
        counts[_tally_name(index)] = Operand(count, INTEGER, False)
    read = {name: replace(each, stored=None) if each.doubtful else each for name, each in outputs.items()}
    return Rows(block, read | counts)


def _distinct(rows: Rows, tallies: Sequence[Watch], translator: Translator) -> Rows:
    if not tallies:
        return translator.shaper.distinct(rows)
    names = [_tally_name(index) for index in range(len(tallies))]
    # A row that will be dropped must not take a sound one with it.
    dropping = [name for name, watch in zip(names, tallies, strict=True) if watch.required]
    groups = [name for name in rows.outputs if name not in names]
    if not isinstance(rows.query, Block):
        rows = Rows(*translator.shaper.nested(rows))
        flags = [rows.outputs[name].sql for name in dropping]
        if flags:
            rows.outputs["#dropped"] = Operand(joined(" + ", flags, "sign({})"), INTEGER, False)
            groups.append("#dropped")

    def totals(columns: Mapping[str, Operand]) -> dict[str, Operand]:
        return {name: Operand(sql("sum({0})", columns[name].sql), INTEGER, False) for name in names}

    grouped = translator.shaper.grouped(rows, groups, totals)
    grouped.outputs.pop("#dropped", None)
    return grouped


def _tally_name(index: int) -> str:
    return f"#unread{index}"
