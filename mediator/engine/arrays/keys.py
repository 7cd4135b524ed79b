"""Rows of ids packed into one integer each, and sets of such keys."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mediator.engine.arrays.threads import sort_on_all_cores

Ids: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

KEY_BITS = 62
NO_IDS: Ids = np.empty(0, np.int64)
# A set takes a byte for each possible key once that is at most this many bytes for each that it holds.
_BYTES_PER_KEY = 256
_LARGEST_TABLE = 1 << 28
# Sorting one key takes as long as clearing and scanning this many flags.
_FLAGS_PER_SORTED_KEY = 32
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class UnsuitableError(Exception):
    """The rules or their data are beyond the array operators, and go to DuckDB instead."""


def bits_for(count: int) -> int:
    return max(count - 1, 0).bit_length()


def pack(columns: Sequence[Ids], bits: Sequence[int], count: int) -> Ids:
    if len(columns) < 2:
        return columns[0] if columns else np.zeros(count, np.int64)
    keys = columns[0] << bits[1]
    keys |= columns[1]
    for column, width in zip(columns[2:], bits[2:], strict=True):
        keys <<= width
        keys |= column
    return keys


def unpack(keys: Ids, bits: Sequence[int]) -> list[Ids]:
    columns = []
    for width in bits[:0:-1]:
        columns.append(keys & ((1 << width) - 1))
        keys = keys >> width
    return [keys, *columns[::-1]] if bits else []


def joined(parts: Sequence[Ids]) -> Ids:
    return parts[0] if len(parts) == 1 else np.concatenate([NO_IDS, *parts])


def firsts(ordered: Ids) -> Flags:
    """Where each stretch of equal values begins."""
    flags = np.empty(len(ordered), np.bool_)
    flags[:1] = True
    np.not_equal(ordered[1:], ordered[:-1], out=flags[1:])
    return flags


def distinct(keys: Ids, bits: int) -> Ids:
    """In ascending order."""
    if len(keys) < 2:
        return keys
    if 1 << bits <= _FLAGS_PER_SORTED_KEY * len(keys):
        return _marked(keys, bits).nonzero()[0]
    # Narrow integers sort twice as fast.
    ordered = keys.astype(np.int32 if bits < 32 and len(keys) > 2048 else np.int64)
    sort_on_all_cores(ordered)
    ordered = ordered.astype(np.int64, copy=False)
    flags = firsts(ordered)
    return ordered if flags.all() else ordered.compress(flags)


def numbered(keys: Ids, bits: int) -> tuple[Ids, Ids]:
    """The distinct keys in ascending order, and the place of each key among them."""
    if 1 << bits > 16 * len(keys) + 4096:
        values, places = np.unique(keys, return_inverse=True)
        return values, places
    values = _marked(keys, bits).nonzero()[0]
    table = np.empty(1 << bits, np.int64)
    table[values] = np.arange(len(values))
    return values, table.take(keys)


def _marked(keys: Ids, bits: int) -> Flags:
    table = np.zeros(1 << bits, np.bool_)
    table[keys] = True
    return table


def among(keys: Ids, ordered: Ids) -> Flags:
    if not len(ordered):
        return np.zeros(len(keys), np.bool_)
    found: Flags = ordered.take(ordered.searchsorted(keys), mode="clip") == keys
    return found


def ranges(starts: Ids, counts: Ids) -> Ids:
    """`counts[0]` numbers from `starts[0]`, then `counts[1]` from `starts[1]`, and so on."""
    places: Ids = (starts + counts - counts.cumsum()).repeat(counts)
    places += np.arange(len(places))
    return places


def add_run(runs: list[Ids], run: Ids) -> None:
    """Keeps a list of sorted arrays short: each is several times as long as the next."""
    merged = [run]
    size = len(run)
    while runs and len(runs[-1]) <= 4 * size + 1024:
        merged.append(runs.pop())
        size += len(merged[-1])
    if len(merged) > 1:
        run = np.concatenate(merged)
        # This sort merges sorted stretches in linear time.
        run.sort(kind="stable")
    runs.append(run)


class Sieve:
    """A flag for each hash of some keys. It spares most keys that are not among them a binary search."""

    def __init__(self, keys: Ids, room: int) -> None:
        self.room = room
        bits = bits_for(8 * room + 2)
        self._shift = np.uint64(64 - bits)
        self._flags = np.zeros(1 << bits, np.bool_)
        self.add(keys)

    def _places(self, keys: Ids) -> Ids:
        hashes = keys.view(np.uint64) * _GOLDEN_RATIO
        hashes >>= self._shift
        return hashes.view(np.int64)

    def add(self, keys: Ids) -> None:
        self._flags[self._places(keys)] = True

    def suspects(self, keys: Ids) -> Ids:
        """The positions of those that may be among them."""
        return self._flags.take(self._places(keys)).nonzero()[0]


# It has no room, so it is replaced and never added to.
_NO_SIEVE = Sieve(NO_IDS, 0)


class KeySet:
    """Sorted runs while it is sparse, then a flag for each possible key."""

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._count = 0
        self._runs: list[Ids] = []
        self._sieve = _NO_SIEVE
        self._table: Flags | None = None

    def unseen(self, keys: Ids, are_distinct: bool) -> Ids:
        """Those that the set lacks, once each. Several threads may ask at once."""
        if self._table is not None:
            keys = keys.compress(~self._table.take(keys))
            return keys if are_distinct else distinct(keys, self._bits)
        keys = distinct(keys, self._bits)
        places = self._sieve.suspects(keys)
        if not len(places):
            return keys
        suspects = keys.take(places)
        is_unseen = np.ones(len(keys), np.bool_)
        for run in self._runs:
            is_unseen[places.compress(among(suspects, run))] = False
        return keys.compress(is_unseen)

    def expect(self, count: int) -> None:
        """So many keys are about to be looked up or added."""
        space = 1 << self._bits
        if self._table is None and space <= min(_LARGEST_TABLE, _BYTES_PER_KEY * (self._count + count)):
            self._table = _marked(joined(self._runs), self._bits)
            self._runs, self._sieve = [], _NO_SIEVE

    def add(self, unseen: Ids) -> None:
        self.expect(len(unseen))
        self._count += len(unseen)
        if self._table is None:
            add_run(self._runs, unseen)
            if self._count > self._sieve.room:
                self._sieve = Sieve(joined(self._runs), 2 * self._count)
            else:
                self._sieve.add(unseen)
        else:
            self._table[unseen] = True
