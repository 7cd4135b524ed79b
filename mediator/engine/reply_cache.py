"""Replies of sources that allow it, kept for their `cache_seconds`."""

from __future__ import annotations

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable

import pyarrow as pa

CAPACITY_BYTES = 256 << 20
LARGEST_REPLY_BYTES = CAPACITY_BYTES // 4
_BYTES_PER_ENTRY = 2048


class ReplyCache:
    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[float, int, list[pa.RecordBatch]]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> list[pa.RecordBatch] | None:
        with self._lock:
            if key in self._entries and self._entries[key][0] > time.monotonic():
                self._entries.move_to_end(key)
                return self._entries[key][2]
            self._remove(key)
            return None

    def put(self, key: Hashable, batches: list[pa.RecordBatch], seconds: float) -> None:
        size = _BYTES_PER_ENTRY + sum(batch.nbytes for batch in batches)
        with self._lock:
            self._remove(key)
            self._entries[key] = time.monotonic() + seconds, size, batches
            self._bytes += size
            while self._bytes > CAPACITY_BYTES:
                self._remove(next(iter(self._entries)))

    def _remove(self, key: Hashable) -> None:
        self._bytes -= self._entries.pop(key, (0, 0, []))[1]
