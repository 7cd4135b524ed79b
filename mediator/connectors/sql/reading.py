"""From what a driver returns to Arrow batches of our types."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Context as Precision
from decimal import Decimal, Inexact, InvalidOperation
from functools import partial
from operator import itemgetter
from typing import Any

import pyarrow as pa

from mediator.algebra.arrow import arrow_type
from mediator.connectors.context import Context
from mediator.connectors.sql.dialects.base import Dialect
from mediator.connectors.sql.drivers.base import Chunk
from mediator.connectors.sql.fetching import Fetch, Output
from mediator.connectors.sql.operands import sql_kind
from mediator.connectors.sql.zones import in_utc, to_instants
from mediator.logic.errors import SourceError
from mediator.logic.types import MAX_DIGITS, Kind, Type
from mediator.logic.values import encode

# Up to this many rows, reading values one by one is quicker than starting Arrow's kernels.
_FEW = 24
_FAULTS = (ValueError, TypeError, ArithmeticError, LookupError, pa.ArrowException)
_EXACT = Precision(MAX_DIGITS, traps=[Inexact, InvalidOperation])
_DAY_TICKS = 86_400_000_000
_FIRST_DAY, _END_DAY = -719_162, 2_932_897
_TICKS = {
    Kind.DATE: (_FIRST_DAY, _END_DAY),
    Kind.DATETIME: (_FIRST_DAY * _DAY_TICKS, _END_DAY * _DAY_TICKS),
    Kind.INSTANT: (_FIRST_DAY * _DAY_TICKS, _END_DAY * _DAY_TICKS),
    Kind.TIME: (0, _DAY_TICKS),
}
_TRUTHS = {True: True, False: False, "1": True, "0": False, "true": True, "false": False}


class Reader:
    def __init__(self, source: str, fetch: Fetch, schema: pa.Schema, dialect: Dialect) -> None:
        self._source = source
        self._schema = schema
        self._tallies = fetch.tallies
        self._columns = [_Column(each, dialect) for each in fetch.outputs]
        self._readers = [each.value for each in self._columns]
        is_plain = (
            fetch.outputs
            and not fetch.tallies
            and not any(each.zone or each.single for each in fetch.outputs)
        )
        self._row_type = pa.struct(schema) if is_plain else None

    def batch(self, chunk: Chunk, context: Context) -> pa.RecordBatch:
        if isinstance(chunk, pa.RecordBatch):
            return self._by_columns(chunk.columns, len(chunk), context)
        if self._row_type and len(chunk) <= _FEW:
            # A key look-up costs little more than its calls of Arrow, so it makes just one.
            try:
                rows = [
                    tuple(
                        [
                            None if value is None else read(value)
                            for read, value in zip(self._readers, row, strict=True)
                        ]
                    )
                    for row in chunk
                ]
                return pa.RecordBatch.from_struct_array(pa.array(rows, self._row_type))
            except _FAULTS:
                pass
        # `zip(*chunk)` would make an iterator for each row, and keep the garbage collector busy.
        data = [list(map(itemgetter(index), chunk)) for index in range(len(chunk[0]))]
        return self._by_columns(data, len(chunk), context)

    def _by_columns(self, data: Sequence[Any], size: int, context: Context) -> pa.RecordBatch:
        arrays = []
        dropped: set[int] = set()
        for column, values in zip(self._columns, data, strict=False):
            array, faults = column.read(values)
            arrays.append(array)
            if faults:
                if (watch := column.output.watch) is None:
                    raise SourceError(self._source, f"a result does not fit its type, {column.output.type}")
                context.unreadable(self._source, watch.label, len(faults))
                dropped.update(faults if watch.required else ())
        for watch, values in zip(self._tallies, data[len(arrays) :], strict=False):
            counts = list(map(int, _plain(values)))
            if total := sum(counts):
                context.unreadable(self._source, watch.label, total)
                dropped.update(row for row, count in enumerate(counts) if count and watch.required)
        batch = pa.RecordBatch.from_arrays(arrays or [pa.repeat(True, size)], schema=self._schema)
        return batch.filter([row not in dropped for row in range(size)]) if dropped else batch


class _Column:
    def __init__(self, output: Output, dialect: Dialect) -> None:
        self.output = output
        self._kind = kind = sql_kind(output.type)
        self._type = arrow_type(output.type)
        self._scaled = dialect.scaled_decimals and output.type.scale is not None
        # Where a column holds values of any type, text in a column of numbers is a fault and is not parsed.
        self._strict = dialect.dynamic_types and kind in (
            Kind.INTEGER,
            Kind.DOUBLE,
            Kind.BOOLEAN,
            Kind.BINARY,
        )
        self.value = _value_reader(output.type, self._scaled, self._strict)

    def read(self, values: Sequence[Any] | pa.Array) -> tuple[pa.Array, Sequence[int]]:
        """The column, and the rows in which it could not be read."""
        array, faults = self._read(values)
        if self.output.single:
            array = array.cast(pa.float32()).cast(pa.string()).cast(self._type)
        return (to_instants(array, self.output.zone) if self.output.zone else array), faults

    def _read(self, values: Sequence[Any] | pa.Array) -> tuple[pa.Array, Sequence[int]]:
        columnar = isinstance(values, pa.Array)
        if columnar or len(values) > _FEW:
            with suppress(*_FAULTS):
                array = self._cast(values if columnar else pa.array(values))
                if array is not None:
                    return self._in_range(array) if self._kind in _TICKS else (array, ())
        return self._one_by_one(_plain(values))

    def _cast(self, array: pa.Array) -> pa.Array | None:
        """The array converted as a whole, where that gives what reading each value would."""
        if isinstance(array, pa.ExtensionArray):
            array = array.storage
        kind, source = self._kind, array.type
        is_text = pa.types.is_string(source) or pa.types.is_large_string(source)
        if array.null_count == len(array):
            return pa.nulls(len(array), self._type)
        if self._scaled:
            return array.cast(pa.decimal128(MAX_DIGITS, 0)).view(self._type) if source == pa.int64() else None
        if kind is Kind.DECIMAL and self.output.type.scale is None:
            return _tagged_decimals(array) if is_text else None
        if source == self._type:
            return array
        if kind in _TICKS and pa.types.is_temporal(source):
            return array.cast(self._type, safe=False)
        if kind is Kind.INSTANT and is_text and not array.drop_null()[0].as_py().endswith("+00"):
            return array.cast(pa.timestamp("us")).cast(self._type)
        if is_text and not self._strict and kind is not Kind.BINARY:
            return array.cast(self._type)
        exact = pa.types.is_integer(source) or pa.types.is_decimal(source)
        return array.cast(self._type) if exact and kind in (Kind.INTEGER, Kind.DECIMAL, Kind.DOUBLE) else None

    def _in_range(self, array: pa.Array) -> tuple[pa.Array, Sequence[int]]:
        """Arrow holds years that Python cannot, and databases use them for `infinity`."""
        import pyarrow.compute as pc

        assert self._kind
        first, end = _TICKS[self._kind]
        ticks = array.view(pa.int32() if self._kind is Kind.DATE else pa.int64())
        lowest, highest = (each.as_py() for each in pc.min_max(ticks).values())
        if lowest is None or (first <= lowest and highest < end):
            return array, ()
        faulty = pc.or_(pc.less(ticks, first), pc.greater_equal(ticks, end))
        return pc.if_else(faulty, None, array), pc.indices_nonzero(faulty).to_pylist()

    def _one_by_one(self, values: Sequence[Any]) -> tuple[pa.Array, Sequence[int]]:
        read, found, faults = self.value, [], []
        for value in values:
            try:
                found.append(None if value is None else read(value))
            except _FAULTS:
                faults.append(len(found))
                found.append(None)
        return pa.array(found, self._type), faults


def _plain(values: Sequence[Any] | pa.Array) -> Sequence[Any]:
    plain: Sequence[Any] = values.to_pylist() if isinstance(values, pa.Array) else values
    return plain


def _tagged_decimals(texts: pa.Array) -> pa.Array | None:
    import pyarrow.compute as pc

    if not pc.all(pc.match_substring_regex(texts, r"^-?(0|[1-9]\d*)(\.\d+)?$")).as_py():
        return None
    trimmed = pc.replace_substring_regex(texts, r"(\.\d*[1-9])0+$|\.0+$", r"\1")
    return pc.binary_join_element_wise(Kind.DECIMAL.value, trimmed, "").cast(pa.string())


def _value_reader(of: Type, scaled: bool, strict: bool) -> Callable[[Any], Any]:
    """A function from a driver's value to one that Arrow takes. It raises if the value does not fit."""
    kind = sql_kind(of)
    if kind is Kind.DECIMAL:
        if of.scale is None:
            return lambda value: encode(_decimal(value))
        if scaled:
            return partial(_unscaled, places=of.scale)
        unit = Decimal(1).scaleb(-of.scale)
        return lambda value: _decimal(value).quantize(unit, context=_EXACT)
    read: Callable[[Any], Any] = _READERS.get(kind, _text)
    return (lambda value: read(_of_type(value, _STORED_AS[kind]))) if strict else read


def _of_type(value: Any, expected: type | tuple[type, ...]) -> Any:
    if not isinstance(value, expected):
        raise TypeError(value)
    return value


def _text(value: Any) -> str:
    text: str = _of_type(value, str)
    if not text.isascii():
        text.encode()
    return text


def _integer(value: Any) -> int:
    whole = int(value)
    if not -(2**63) <= whole < 2**63 or (not isinstance(value, str) and whole != value):
        raise ValueError(value)
    return whole


def _decimal(value: Any) -> Decimal:
    number = Decimal(repr(value) if isinstance(value, float) else value)
    if not number.is_finite():
        raise ValueError(value)
    return number


def _unscaled(value: Any, places: int) -> Decimal:
    return Decimal(_of_type(value, int)).scaleb(-places, _EXACT)


def _date(value: Any) -> date:
    if isinstance(value, datetime):
        return value.date()
    return value if isinstance(value, date) else date.fromisoformat(value)


def _time(value: Any) -> time:
    if isinstance(value, timedelta):
        if value.days:
            raise ValueError(value)
        return (datetime.min + value).time()
    return value if isinstance(value, time) else time.fromisoformat(value)


def _moment(value: Any) -> datetime:
    return in_utc(value if isinstance(value, datetime) else datetime.fromisoformat(value))


def _binary(value: Any) -> bytes:
    return bytes.fromhex(value.removeprefix("\\x")) if isinstance(value, str) else bytes(memoryview(value))


_READERS: dict[Kind | None, Callable[[Any], Any]] = {
    Kind.INTEGER: _integer,
    Kind.DOUBLE: float,
    Kind.BOOLEAN: _TRUTHS.__getitem__,
    Kind.DATE: _date,
    Kind.TIME: _time,
    Kind.DATETIME: _moment,
    Kind.INSTANT: _moment,
    Kind.BINARY: _binary,
}
_STORED_AS: dict[Kind | None, type | tuple[type, ...]] = {
    Kind.INTEGER: int,
    Kind.DOUBLE: (int, float),
    Kind.BOOLEAN: int,
    Kind.BINARY: bytes,
}
