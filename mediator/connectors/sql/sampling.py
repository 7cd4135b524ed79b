"""Statistics from a table's first rows, for what the catalogue does not tell."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

import pyarrow as pa

from mediator.algebra.arrow import to_values
from mediator.algebra.plans import Aggregate, Measure, Plan, Scan, Slice, select_from
from mediator.connectors.protocol import Statistics
from mediator.logic.types import INTEGER, NUMBERS, Kind

_SAMPLE = 1000
_MOST_COUNTED = 2_000_000
_RANGED = NUMBERS | {Kind.DATE, Kind.DATETIME, Kind.INSTANT}

Run = Callable[[Plan], Iterator[pa.RecordBatch]]


def sampled(scan: Scan, known: Statistics | None, run: Run, can_limit: bool) -> Statistics:
    names = tuple(each.name for each in scan.relation.columns if each.type.native is not Kind.BINARY)
    plan = select_from(scan, names)
    columns: dict[str, list[Any]] = {name: [] for name in names}
    size = 0
    with closing(run(Slice(plan, limit=_SAMPLE) if can_limit else plan)) as batches:  # type: ignore[type-var]
        for batch in batches:
            for name in names:
                columns[name] += to_values(batch[name], plan.columns[name])
            if (size := size + batch.num_rows) >= _SAMPLE:
                break
    whole = size < _SAMPLE
    # A catalogue that counts fewer rows or values than the sample holds is out of date.
    known = known if known and not whole and known.rows >= size else None
    rows = size if whole else known.rows if known else _count(scan, run, can_limit)
    distinct = {name: _distinct(values, rows) for name, values in columns.items()}
    for name, count in known.distinct.items() if known else ():
        if count >= len(set(columns.get(name, ())) - {None}):
            distinct[name] = count
    ranges = {}
    # The first rows say little about the range of the others.
    for name in names if whole else ():
        values = [value for value in columns[name] if value is not None and value == value]
        if values and plan.columns[name].kinds <= _RANGED:
            ranges[name] = min(values), max(values)
    return Statistics(rows, distinct, ranges)


def _count(scan: Scan, run: Run, can_limit: bool) -> float:
    rows = select_from(scan, ())
    plan = Aggregate(
        Slice(rows, limit=_MOST_COUNTED) if can_limit else rows, (), {"n": Measure("count", None, INTEGER)}
    )
    return float(sum(batch["n"][0].as_py() for batch in run(plan)))


def _distinct(values: list[Any], rows: float) -> float:
    """Haas and Stokes's estimator, which grows with the share of values that were seen just once."""
    counts = Counter(value for value in values if value is not None)
    if not counts:
        return 1
    once, size = sum(count == 1 for count in counts.values()), len(values)
    estimate = size * len(counts) / (size - once + once * size / rows)
    # Equal values that lie side by side, as in a table sorted by them, go on at the same rate.
    runs = sum(
        value is not None and value != before for before, value in zip([None, *values], values, strict=False)
    )
    return max(estimate, len(counts) * rows / size) if runs == len(counts) > size / 20 else estimate
