"""Parquet, in plain Arrow types."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from mediator.algebra.arrow import arrow_schema
from mediator.views.columns import PlainColumn
from mediator.views.formats import TRUTH_COLUMN, Rows

_GROUP_BYTES = 32 * 2**20


def write_parquet(rows: Rows, stream: BinaryIO) -> None:
    if not rows.columns:
        pq.write_table(pa.table({TRUTH_COLUMN: [rows.holds()]}), stream)
        return
    columns = [PlainColumn(of) for of in rows.columns.values()]
    schema = arrow_schema(rows.columns)
    if not any(column.tagged for column in columns):
        return _write(rows.batches, schema, columns, stream)
    # The file's types come first, and those of tagged columns are known only after the last row.
    with tempfile.TemporaryFile() as spool:
        with pa.ipc.new_stream(spool, schema) as writer:
            for batch in rows.batches:
                writer.write_batch(pa.RecordBatch.from_arrays(batch.columns, schema=schema))
                for column, array in zip(columns, batch.columns, strict=True):
                    column.observe(array)
        spool.seek(0)
        _write(pa.ipc.open_stream(spool), schema, columns, stream)


def _write(
    batches: Iterable[pa.RecordBatch], schema: pa.Schema, columns: list[PlainColumn], stream: BinaryIO
) -> None:
    def plain(batch: pa.RecordBatch) -> pa.RecordBatch:
        return pa.record_batch(list(map(PlainColumn.convert, columns, batch.columns)), names=schema.names)

    plain_schema = plain(pa.RecordBatch.from_pylist([], schema)).schema
    # One row group is encoded while the next is fetched.
    with pq.ParquetWriter(stream, plain_schema) as writer, ThreadPoolExecutor(1) as encoder:
        writing: Future[None] | None = None
        for group in _row_groups(map(plain, batches)):
            if writing is not None:
                writing.result()
            writing = encoder.submit(writer.write_table, group)
        if writing is not None:
            writing.result()


def _row_groups(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    group, size = [], 0
    for batch in batches:
        group.append(batch)
        size += batch.nbytes
        if size >= _GROUP_BYTES:
            yield pa.Table.from_batches(group)
            group, size = [], 0
    if group:
        yield pa.Table.from_batches(group)
