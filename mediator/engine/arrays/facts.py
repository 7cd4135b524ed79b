"""A relation of ids that only grows, with the indexes that its readers ask for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mediator.engine.arrays.keys import (
    KEY_BITS,
    NO_IDS,
    Ids,
    KeySet,
    Sieve,
    UnsuitableError,
    add_run,
    among,
    bits_for,
    distinct,
    pack,
    unpack,
)

_FEWEST_TO_SIFT = 256


class Domain:
    """The ids that some columns share: 0 up to `size`."""

    def __init__(self, size: int = 0) -> None:
        self.size = size

    @property
    def bits(self) -> int:
        return bits_for(self.size)


class Run:
    """Sorted keys, each a prefix followed by `shift` bits of values."""

    def __init__(self, keys: Ids, prefix_bits: int, shift: int) -> None:
        self.keys = keys
        self._space = 1 << prefix_bits
        self._shift = shift
        self._probes = 0
        self._sieve: Sieve | None = None
        self._offsets: Ids | None = None

    def find(self, prefixes: Ids) -> tuple[Ids, Ids]:
        """Where the keys with each prefix start, and how many they are. Without values, only the latter."""
        if self._offsets is None:
            # A table of offsets is made once the searches that it saves have cost as much.
            self._probes += len(prefixes) + 16
            if 96 * self._probes < self._space + len(self.keys) or self._space > 64 * len(self.keys) + 65536:
                return self._search(prefixes)
            self._offsets = np.zeros(self._space + 1, np.int64)
            np.bincount(self.keys >> self._shift, minlength=self._space).cumsum(out=self._offsets[1:])
        starts = self._offsets.take(prefixes)
        return starts, self._offsets[1:].take(prefixes) - starts

    def _search(self, prefixes: Ids) -> tuple[Ids, Ids]:
        if len(prefixes) < _FEWEST_TO_SIFT or (self._sieve is None and 16 * self._probes < len(self.keys)):
            return self._bounds(prefixes)
        self._sieve = self._sieve or Sieve(self.keys >> self._shift, len(self.keys))
        places = self._sieve.suspects(prefixes)
        starts, counts = np.zeros((2, len(prefixes)), np.int64)
        starts[places], counts[places] = self._bounds(prefixes.take(places))
        return starts, counts

    def _bounds(self, prefixes: Ids) -> tuple[Ids, Ids]:
        if not self._shift:
            return np.zeros_like(prefixes), among(prefixes, self.keys).astype(np.int64)
        starts = self.keys.searchsorted(prefixes << self._shift)
        return starts, self.keys.searchsorted((prefixes + 1) << self._shift) - starts


class Index:
    """The values of the columns `wanted` for each value of the columns `bound`."""

    def __init__(self, facts: Facts, bound: tuple[int, ...], wanted: tuple[int, ...]) -> None:
        self.facts = facts
        self._order = (*bound, *wanted)
        self.bound_bits = [facts.bits[each] for each in bound]
        self.wanted_bits = [facts.bits[each] for each in wanted]
        self.shift = sum(self.wanted_bits)
        self._covered = 0
        self._runs: list[Run] = []

    @property
    def lacking(self) -> int:
        """How many rows must be sorted into it before its next use."""
        return self.facts.settled - self._covered

    def runs(self) -> list[Run]:
        facts = self.facts
        if self._covered < facts.settled:
            keys, bits = facts.keys[self._covered : facts.settled], self.bound_bits + self.wanted_bits
            if self._order != tuple(range(len(facts.bits))):
                columns = unpack(keys, facts.bits)
                keys = pack([columns[each] for each in self._order], bits, len(keys))
            arrays = [run.keys for run in self._runs]
            add_run(arrays, distinct(keys, sum(bits)))
            self._runs[len(arrays) - 1 :] = [Run(arrays[-1], sum(self.bound_bits), self.shift)]
            self._covered = facts.settled
        return self._runs


class Facts:
    """Rows in the order in which they came. Joins see the first `settled`; the rest wait for their round."""

    def __init__(self, domains: Sequence[Domain] = ()) -> None:
        self.reset(domains)

    def reset(self, domains: Sequence[Domain]) -> None:
        self.domains = tuple(domains)
        self.bits = [each.bits for each in domains]
        if sum(self.bits) > KEY_BITS:
            raise UnsuitableError
        self.count = self.settled = 0
        self.known = KeySet(sum(self.bits))
        self._room = NO_IDS
        self._indexes: dict[tuple[tuple[int, ...], tuple[int, ...]], Index] = {}

    @property
    def keys(self) -> Ids:
        return self._room[: self.count]

    def columns(self) -> list[Ids]:
        return unpack(self.keys, self.bits)

    def state(self, keys: Ids) -> Facts:
        """Gives it rows to which none will be added. They may repeat."""
        self._room = keys
        self.count = self.settled = len(keys)
        return self

    def add(self, unseen: Ids) -> None:
        end = self.count + len(unseen)
        if end > len(self._room):
            room = np.empty(2 * end, np.int64)
            room[: self.count] = self.keys
            self._room = room
        self._room[self.count : end] = unseen
        self.count = end
        self.known.add(unseen)

    def index(self, bound: tuple[int, ...], wanted: tuple[int, ...]) -> Index:
        if (bound, wanted) not in self._indexes:
            self._indexes[bound, wanted] = Index(self, bound, wanted)
        return self._indexes[bound, wanted]

    def drop_indexes(self) -> None:
        """They refer back to it, and would keep its arrays alive until a garbage collection."""
        self._indexes = {}
