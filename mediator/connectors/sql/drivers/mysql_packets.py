"""Reads the rest of a PyMySQL result into Arrow a column at a time; PyMySQL would do it a value at a time.

A row is one packet: three bytes of length, a sequence number, then each value as a length and its text.
Anything but a whole ordinary row is left to PyMySQL.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

_HEADER = 4
_NULL = 251
# A length from 252 up says how many further bytes hold the length.
_LENGTH_BYTES = {252: 2, 253: 3, 254: 8}
# An error or the end of the rows starts with this byte or the next.
_SPECIAL = 254
_BATCH_BYTES = 4 << 20


def can_read(connection: Any) -> bool:
    """Whether this version of PyMySQL has the inner parts that are used here."""
    result = getattr(connection, "_result", None)
    parts = ((connection, "_next_seq_id"), (connection, "_read_packet"), (result, "_check_packet_is_eof"))
    has_buffer = hasattr(getattr(connection, "_rfile", None), "peek") and hasattr(result, "converters")
    return has_buffer and all(hasattr(holder, name) for holder, name in parts)


def batches(connection: Any) -> Iterator[pa.RecordBatch]:
    result = connection._result
    is_text = [encoding is not None for encoding, _ in result.converters]
    while result.unbuffered_active:
        data, starts = _rows(connection)
        if starts:
            yield _columns(data, np.array(starts, np.int64), is_text)


def _rows(connection: Any) -> tuple[bytearray, list[int]]:
    """Some rows' bytes, and where each row starts."""
    stream, result = connection._rfile, connection._result
    data = bytearray()
    starts: list[int] = []
    while len(data) < _BATCH_BYTES:
        ready, position, before = stream.peek(), 0, len(starts)
        size, base = len(ready), len(data)
        while (start := position + _HEADER) < size and ready[start] < _SPECIAL and not ready[position + 2]:
            if (end := start + ready[position] + (ready[position + 1] << 8)) > size:
                break
            starts.append(base + start)
            position = end
        data += stream.read(position)
        connection._next_seq_id = (connection._next_seq_id + len(starts) - before) % 256
        packet = connection._read_packet()
        if result._check_packet_is_eof(packet):
            result.unbuffered_active = False
            break
        starts.append(len(data))
        data += packet.get_all_data()
    return data, starts


def _columns(data: bytearray, positions: npt.NDArray[np.int64], is_text: list[bool]) -> pa.RecordBatch:
    content, buffer, count = np.frombuffer(data, np.uint8), pa.py_buffer(data), len(positions)
    every_other = np.arange(0, 2 * count, 2)
    arrays = []
    for text in is_text:
        first = content[positions]
        starts, lengths = positions + 1, np.where(first < _NULL, first, 0).astype(np.int64)
        for marker, width in _LENGTH_BYTES.items():
            if len(rows := np.flatnonzero(first == marker)):
                lengths[rows] = sum(
                    content[starts[rows] + at].astype(np.int64) << 8 * at for at in range(width)
                )
                starts[rows] += width
        positions = starts + lengths
        # An array over the whole buffer, in which the column's values alternate with what lies between them.
        offsets = pa.py_buffer(np.column_stack((starts, positions)).astype(np.int32))
        pieces = pa.Array.from_buffers(pa.binary(), 2 * count - 1, [None, offsets, buffer])
        values = pieces.take(pa.array(every_other, mask=first == _NULL))
        arrays.append(values.cast(pa.string()) if text else values)
    return pa.RecordBatch.from_arrays(arrays, [str(index) for index in range(len(arrays))])
