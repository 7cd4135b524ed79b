"""Runs the steps of a clause over columns of ids.

Each join counts its matches first. It then writes them out, in slices of bounded size, or where they
would be many and mostly alike, multiplies bit matrices.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from mediator.engine.arrays import bitsets
from mediator.engine.arrays.facts import Facts, Run
from mediator.engine.arrays.keys import KEY_BITS, Flags, Ids, distinct, joined, numbered, pack, ranges, unpack
from mediator.engine.arrays.ordering import Lookup, Step, cheapest_start, ordered_steps
from mediator.engine.arrays.program import Atom, Clause, Comparison
from mediator.engine.arrays.threads import Workers

T = TypeVar("T")

COMPARISONS: dict[str, Callable[[Ids, Ids], Flags]] = {
    name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")
}
_SLICE_ROWS = 1 << 17
_BUFFER_ROWS = 1 << 22
_FEWEST_MATCHES_FOR_MATRIX = 20_000
_FEWEST_ROWS_TO_TURN = 10_000
_SAMPLE_ROWS = 4099
# Writing out a match and removing it as a duplicate costs about as much as this many operations on words.
_WORDS_PER_MATCH = 20
# Keys of so few bits number a matrix's rows or columns as they are.
_DIRECT_BITS = 10


class Rows(NamedTuple):
    columns: dict[int, Ids]
    size: int
    are_distinct: bool = False


class Join:
    """One clause, started from some rows of one of its atoms."""

    def __init__(self, clause: Clause, first: int) -> None:
        self.clause = clause
        self._first = first
        self._others = [atom.facts for index, atom in enumerate(clause.positive) if index != first]
        self.bits = {
            variable: width
            for atom in clause.positive
            for variable, width in zip(atom.variables, atom.facts.bits, strict=True)
        }
        self._steps: list[Step] = []
        self._sizes: list[int] | None = None
        self.used_matrix = False

    def run(self, keys: Ids, finish: Callable[[Rows], T], workers: Workers) -> Iterator[T]:
        """`finish` gets each slice of the solutions, perhaps in another thread."""
        sizes = [(each.settled.bit_length() + 1) >> 1 for each in self._others]
        if not all(sizes) or not len(keys):
            return iter(())
        if len(self._others) > 1 and len(keys) >= _FEWEST_ROWS_TO_TURN:
            return self._from_cheapest(keys, finish, workers)
        if sizes != self._sizes:
            self._steps, self._sizes = ordered_steps(self.clause, self._first), sizes
        return self._started(self.clause.positive[self._first], keys, self._steps, finish, workers)

    def _from_cheapest(self, keys: Ids, finish: Callable[[Rows], T], workers: Workers) -> Iterator[T]:
        """Many new rows may be better looked up, after the other atoms have been joined with each other."""
        atoms = list(self.clause.positive)
        new = Facts(atoms[self._first].facts.domains).state(keys)
        atoms[self._first] = Atom(new, atoms[self._first].variables)
        clause = replace(self.clause, positive=tuple(atoms))
        first = cheapest_start(clause, self._first)
        start = atoms[first].facts
        try:
            yield from self._started(
                atoms[first], start.keys[: start.settled], ordered_steps(clause, first), finish, workers
            )
        finally:
            new.drop_indexes()

    def _started(
        self, atom: Atom, keys: Ids, steps: list[Step], finish: Callable[[Rows], T], workers: Workers
    ) -> Iterator[T]:
        columns = dict(zip(atom.variables, unpack(keys, atom.facts.bits), strict=True))
        return _Pipeline(self, steps, finish, workers).run(Rows(columns, len(keys)), 0)

    def head_keys(self, rows: Rows) -> Ids:
        head = self.clause.head
        return pack([rows.columns[each] for each in head.variables], head.facts.bits, rows.size)


class _Pipeline(Generic[T]):
    def __init__(self, join: Join, steps: list[Step], finish: Callable[[Rows], T], workers: Workers) -> None:
        self._join = join
        self._bits = join.bits
        self._steps = steps
        self._finish = finish
        self._workers = workers

    def run(self, rows: Rows, start: int) -> Iterator[T]:
        for position in range(start, len(self._steps)):
            step = self._steps[position]
            action, is_last = step.action, position == len(self._steps) - 1
            if isinstance(action, Comparison) or not action.wanted:
                rows = _filtered(rows, action, step)
            else:
                slices, is_product = self._slices(rows, action, step)
                if is_last:
                    yield from self._workers.map(lambda make: self._finish(make()), slices)
                    return
                if len(slices) != 1:
                    for part in _gathered(self._workers.map(operator.call, slices), is_product):
                        yield from self.run(self._narrowed(part, step), position + 1)
                    return
                rows = slices[0]()
            if not rows.size:
                return
            rows = rows if is_last else self._narrowed(rows, step)
        yield self._finish(rows)

    def _narrowed(self, rows: Rows, step: Step) -> Rows:
        if rows.are_distinct or not step.narrows or (rows.columns and rows.size < 64):
            return rows
        bits = [self._bits[each] for each in rows.columns]
        if sum(bits) > KEY_BITS:
            return rows
        keys = distinct(pack(list(rows.columns.values()), bits, rows.size), sum(bits))
        return Rows(dict(zip(rows.columns, unpack(keys, bits), strict=True)), len(keys), True)

    def _slices(self, rows: Rows, lookup: Lookup, step: Step) -> tuple[list[Callable[[], Rows]], bool]:
        """Functions that each give a part of the join, and whether it is a product of matrices."""
        prefixes, runs = _prefixes(rows, lookup), lookup.index.runs()
        kept = {each: rows.columns[each] for each in step.kept}
        # A sample is enough to choose matrices, which need no counts.
        stride = max(1, rows.size // _SAMPLE_ROWS) if step.narrows else 1
        found = [run.find(prefixes[::stride]) for run in runs]
        totals = [int(counts.sum()) for _, counts in found]
        if step.narrows and (matches := stride * sum(totals)) >= _FEWEST_MATCHES_FOR_MATRIX:
            bits = [self._bits[each] for each in kept]
            if _matrix_pays(matches, rows.size, sum(bits), lookup, runs):
                self._join.used_matrix = True
                return _multiplied(kept, bits, prefixes, lookup, runs), True
        if stride > 1:
            found = [run.find(prefixes) for run in runs]
            totals = [int(counts.sum()) for _, counts in found]
        slices: list[Callable[[], Rows]] = []
        for run, (starts, counts), total in zip(runs, found, totals, strict=True):
            if total > _SLICE_ROWS:
                marks = counts.cumsum().searchsorted(np.arange(_SLICE_ROWS, total, _SLICE_ROWS), "right")
                parts = [slice(*each) for each in pairwise(dict.fromkeys([0, *marks.tolist(), rows.size]))]
            else:
                parts = [slice(None)] if total else []
            slices += [partial(_expanded, kept, lookup, run, starts, counts, part) for part in parts]
        if len(slices) > 1 and sum(totals) <= _SLICE_ROWS:
            return [lambda: _stacked([make() for make in slices], False)], False
        return slices, False


def _prefixes(rows: Rows, lookup: Lookup) -> Ids:
    return pack([rows.columns[each] for each in lookup.bound], lookup.index.bound_bits, rows.size)


def _filtered(rows: Rows, test: Lookup | Comparison, step: Step) -> Rows:
    if isinstance(test, Comparison):
        passed = COMPARISONS[test.function](rows.columns[test.left], rows.columns[test.right])
    else:
        prefixes, passed = _prefixes(rows, test), np.zeros(rows.size, np.bool_)
        for run in test.index.runs():
            passed |= run.find(prefixes)[1] > 0
        passed = ~passed if test.negated else passed
    size = int(np.count_nonzero(passed))
    columns = {
        each: rows.columns[each] if size == rows.size else rows.columns[each].compress(passed)
        for each in step.kept
    }
    return Rows(columns, size, rows.are_distinct and not step.narrows)


def _expanded(kept: dict[int, Ids], lookup: Lookup, run: Run, starts: Ids, counts: Ids, part: slice) -> Rows:
    counts = counts[part]
    values = run.keys.take(ranges(starts[part], counts))
    values &= (1 << lookup.index.shift) - 1
    columns = {each: column[part].repeat(counts) for each, column in kept.items()}
    columns.update(zip(lookup.wanted, unpack(values, lookup.index.wanted_bits), strict=True))
    return Rows(columns, len(values))


def _stacked(parts: Sequence[Rows], are_distinct: bool) -> Rows:
    columns = {each: joined([part.columns[each] for part in parts]) for each in parts[0].columns}
    return Rows(columns, sum(part.size for part in parts), are_distinct)


def _gathered(parts: Iterator[Rows], are_distinct: bool) -> Iterator[Rows]:
    """The next step removes more duplicates from large slices than from small ones."""
    buffer: list[Rows] = []
    size = 0
    for part in parts:
        buffer.append(part)
        size += part.size
        if size >= _BUFFER_ROWS:
            yield _stacked(buffer, are_distinct)
            buffer, size = [], 0
    if size:
        yield _stacked(buffer, are_distinct)


def _matrix_pays(matches: int, left: int, kept_bits: int, lookup: Lookup, runs: Sequence[Run]) -> bool:
    right = sum(len(run.keys) for run in runs)
    rows, middle = min(left, 1 << kept_bits), min(right, 1 << sum(lookup.index.bound_bits))
    columns = min(right, 1 << lookup.index.shift)
    cost = min(
        bitsets.product_cost(left, rows, middle, columns), bitsets.product_cost(right, columns, middle, rows)
    )
    return kept_bits <= KEY_BITS and cost + 12 * (left + right) < _WORDS_PER_MATCH * matches


def _axis(keys: Ids, bits: int) -> tuple[Ids | None, Ids, int]:
    """What each place along one side of a matrix stands for, the places of the keys, and their number."""
    if bits <= _DIRECT_BITS:
        return None, keys, 1 << bits
    values, places = numbered(keys, bits)
    return values, places, len(values)


def _multiplied(
    kept: dict[int, Ids], bits: list[int], prefixes: Ids, lookup: Lookup, runs: Sequence[Run]
) -> list[Callable[[], Rows]]:
    index = lookup.index
    right_keys = joined([run.keys for run in runs])
    left_keys = pack(list(kept.values()), bits, len(prefixes))
    middle_values, middle_ids, middle = _axis(right_keys >> index.shift, sum(index.bound_bits))
    if middle_values is not None:
        asked, places = numbered(prefixes, sum(index.bound_bits))
        found = middle_values.searchsorted(asked)
        # One more row, an empty one, stands for all that the right side lacks.
        found[middle_values.take(found, mode="clip") != asked] = middle
        prefixes, middle = found.take(places), middle + 1
    column_values, column_ids, columns = _axis(right_keys & ((1 << index.shift) - 1), index.shift)
    row_values, row_ids, rows = _axis(left_keys, sum(bits))
    # The denser side is best held as bits, and if that is the left one, the product comes out transposed.
    straight = bitsets.product_cost(len(row_ids), rows, middle, columns)
    is_transposed = bitsets.product_cost(len(column_ids), columns, middle, rows) < straight
    if is_transposed:
        left = bitsets.matrix(prefixes, row_ids, middle, rows)
        block_of, blocks = bitsets.product(column_ids, middle_ids, columns, left)
    else:
        right = bitsets.matrix(middle_ids, column_ids, middle, columns)
        block_of, blocks = bitsets.product(row_ids, prefixes, rows, right)

    def solutions(block: range) -> Rows:
        own, other = bitsets.pairs(block_of(block))
        own += block.start
        own, other = (other, own) if is_transposed else (own, other)
        own = own if row_values is None else row_values.take(own)
        other = other if column_values is None else column_values.take(other)
        values = [*unpack(own, bits), *unpack(other, index.wanted_bits)]
        return Rows(dict(zip((*kept, *lookup.wanted), values, strict=True)), len(own), True)

    return [partial(solutions, block) for block in blocks]
