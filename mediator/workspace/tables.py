"""From a pandas or Arrow table to the facts of a predicate."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from datetime import date, time
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mediator.algebra.arrow import arrow_type, to_array
from mediator.algebra.plans import Table
from mediator.logic import types
from mediator.logic.errors import ModelError
from mediator.logic.types import Type, common_type, decimal_type
from mediator.logic.values import type_of

_SIMPLE_TYPES = (
    (pa.types.is_integer, types.INTEGER),
    (pa.types.is_floating, types.DOUBLE),
    (pa.types.is_boolean, types.BOOLEAN),
    (pa.types.is_string, types.STRING),
    (pa.types.is_large_string, types.STRING),
    (pa.types.is_string_view, types.STRING),
    (pa.types.is_null, types.STRING),
    (pa.types.is_date, types.DATE),
    (pa.types.is_time, types.TIME),
    (pa.types.is_binary, types.BINARY),
    (pa.types.is_large_binary, types.BINARY),
    (pa.types.is_binary_view, types.BINARY),
    (pa.types.is_fixed_size_binary, types.BINARY),
)
# Python types that Arrow converts by itself without changing what they mean.
_PLAIN_CLASSES = (str, bool, float, bytes, date)


def predicate_table(name: str, data: Any) -> Table:
    """A row with a missing value gives no fact."""
    columns: dict[str, Type] = {}
    arrays: list[Any] = []
    for heading, column in _columns(name, data):
        try:
            of, array = _from_arrow(column) if isinstance(column, pa.ChunkedArray) else _from_pandas(column)
        except (TypeError, ValueError, pa.ArrowException) as error:
            raise ModelError(f"column `{heading}` of table `{name}` cannot be used: {error}") from None
        columns[f"c{len(arrays)}"] = of
        arrays.append(array)
    if not arrays:
        raise ModelError(f"table `{name}` has no columns")
    return Table(name, columns, pa.table(arrays, names=list(columns)).drop_null())


def _columns(name: str, data: Any) -> Iterator[tuple[str, Any]]:
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(data, pandas.DataFrame):
        # Arrow shares memory with NumPy, and later edits of the frame must not reach the facts.
        return ((str(heading), series) for heading, series in data.copy().items())
    if not hasattr(data, "__arrow_c_stream__") or (pandas is not None and isinstance(data, pandas.Series)):
        raise ModelError(f"table `{name}` is a {type(data).__name__}", hint="pass a pandas or an Arrow table")
    table = data if isinstance(data, pa.Table) else pa.table(data)
    return zip(table.column_names, table.columns, strict=True)


def _from_pandas(series: Any) -> tuple[Type, Any]:
    if series.dtype == "category" and series.cat.categories.dtype == object:
        series = series.astype(object)
    if series.dtype == object:
        values = series.where(series.notna(), None).tolist()
        classes = set(map(type, values)) - {type(None)}
        if len(classes) > 1 or not classes.issubset(_PLAIN_CLASSES):
            return _from_values(values)
    return _from_arrow(pa.array(series, from_pandas=True))


def _from_values(values: list[Any]) -> tuple[Type, Any]:
    """Objects such as IRIs, or values of several kinds, which Arrow would refuse or make alike."""
    import numpy

    values = [value.item() if isinstance(value, numpy.number | numpy.bool_) else value for value in values]
    if any(isinstance(value, time) and value.tzinfo for value in values):
        raise ValueError("a time of day cannot have a time zone")
    of = common_type(type_of(value) for value in values if value is not None)
    return of, to_array(values, of)


def _from_arrow(array: Any) -> tuple[Type, Any]:
    given = array.type
    if pa.types.is_dictionary(given):
        return _from_arrow(array.cast(given.value_type))
    if pa.types.is_uint64(given) and (pc.max(array).as_py() or 0) >= 2**63:
        return _from_values(array.to_pylist())
    if pa.types.is_duration(given):
        return types.DURATION, _in_microseconds(array, pa.duration("us")).cast(pa.int64())
    if pa.types.is_decimal(given):
        of = decimal_type(max(given.scale, 0), given.precision - given.scale)
        return (of, array.cast(arrow_type(of))) if of.native else _from_values(array.to_pylist())
    if pa.types.is_timestamp(given):
        of = types.INSTANT if given.tz else types.DATETIME
        return of, _in_microseconds(array, arrow_type(of))
    for matches, of in _SIMPLE_TYPES:
        if matches(given):
            return of, _in_microseconds(array, arrow_type(of)) if of == types.TIME else array.cast(
                arrow_type(of)
            )
    raise TypeError(f"its type is {given}, and only single values can be arguments")


def _in_microseconds(array: Any, target: pa.DataType) -> Any:
    return pc.cast(array, options=pc.CastOptions(target, allow_time_truncate=True))
