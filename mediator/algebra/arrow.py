"""How columns of each type are held in Arrow, and the way from and to Python values."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, timedelta
from decimal import Decimal
from functools import cache
from typing import Any

import pyarrow as pa

from mediator.algebra.plans import Columns
from mediator.logic.types import ANY, MAX_DIGITS, Kind, Type
from mediator.logic.values import IRI, Months, Value, decode, encode

# Arrow and SQL both need a column to count rows by; a plan without columns has this one, always true.
PLACEHOLDER = "present"

_MICROSECOND = timedelta(microseconds=1)
_ARROW_TYPES = {
    Kind.IRI: pa.string(),
    Kind.STRING: pa.string(),
    Kind.INTEGER: pa.int64(),
    Kind.DOUBLE: pa.float64(),
    Kind.BOOLEAN: pa.bool_(),
    Kind.DATE: pa.date32(),
    Kind.TIME: pa.time64("us"),
    Kind.DATETIME: pa.timestamp("us"),
    Kind.INSTANT: pa.timestamp("us", "UTC"),
    Kind.DURATION: pa.int64(),
    Kind.MONTHS: pa.int64(),
    Kind.BINARY: pa.binary(),
}


@cache
def arrow_type(of: Type) -> pa.DataType:
    if of.native is Kind.DECIMAL:
        return pa.decimal128(MAX_DIGITS, of.scale)
    return _ARROW_TYPES[of.native] if of.native else pa.string()


def arrow_schema(columns: Columns) -> pa.Schema:
    return pa.schema([(name, arrow_type(of)) for name, of in columns.items()] or [(PLACEHOLDER, pa.bool_())])


def to_array(values: Sequence[Any], of: Type) -> pa.Array:
    """Values of the given type, or None, as a column."""
    match of.native:
        case None:
            values = [None if value is None else encode(value) for value in values]
        case Kind.IRI:
            values = [None if value is None else value.value for value in values]
        case Kind.DURATION:
            values = [None if value is None else value // _MICROSECOND for value in values]
        case Kind.MONTHS:
            values = [None if value is None else value.count for value in values]
        case Kind.DECIMAL:
            values = [Decimal(value) if isinstance(value, int) else value for value in values]
    return pa.array(values, arrow_type(of))


def to_batch(rows: Sequence[Sequence[Value | None]], columns: Columns) -> pa.RecordBatch:
    arrays = [to_array([row[index] for row in rows], of) for index, of in enumerate(columns.values())]
    arrays = arrays or [pa.array([True] * len(rows), pa.bool_())]
    return pa.RecordBatch.from_arrays(arrays, schema=arrow_schema(columns))


def to_values(array: pa.Array | pa.ChunkedArray, of: Type) -> list[Value | None]:
    if of.native is Kind.INSTANT:
        clocks = array.cast(pa.timestamp("us")).to_pylist()
        return [None if clock is None else clock.replace(tzinfo=UTC) for clock in clocks]
    plain: list[Any] = array.to_pylist()
    match of.native:
        case None:
            return [None if text is None else decode(text) for text in plain]
        case Kind.IRI:
            return [None if text is None else IRI(text) for text in plain]
        case Kind.DURATION:
            return [None if count is None else count * _MICROSECOND for count in plain]
        case Kind.MONTHS:
            return [None if count is None else Months(count) for count in plain]
    return plain


def to_rows(data: pa.RecordBatch | pa.Table, columns: Columns) -> list[tuple[Value | None, ...]]:
    """The rows of data that has these columns, in this order."""
    if not columns:
        return [()] * int(data.num_rows)
    return list(zip(*map(to_values, data.columns, columns.values()), strict=True))


def to_tagged(column: pa.Array, of: Type) -> pa.Array:
    import pyarrow.compute as pc

    if of.native is None:
        return column
    if of.native in (Kind.IRI, Kind.STRING, Kind.INTEGER):
        return pc.binary_join_element_wise(of.native.value, column.cast(pa.string()), "")
    return to_array(to_values(column, of), ANY)
