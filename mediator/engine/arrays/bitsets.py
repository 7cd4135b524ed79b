"""The Boolean product of two sets of pairs: each (a, b) for which some k has (a, k) and (k, b).

The right side is a matrix with a bit for each b. A row of the result is the OR of the rows that its k's
pick, so 64 pairs take one operation, and duplicates never arise. Where the left side is dense too, the OR
of every subset of 8 rows is tabled first (the method of the Four Russians).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mediator.engine.arrays.keys import Ids, firsts

Matrix: TypeAlias = NDArray[np.uint64]

_LARGEST_MATRIX_WORDS = 1 << 25
_BLOCK_CELLS = 1 << 18
_GATHERED_WORDS = 1 << 17


def words_for(columns: int) -> int:
    return (columns + 63) >> 6


def product_cost(pairs: int, rows: int, middle: int, columns: int) -> float:
    """In operations on words, for so many left pairs and matrices of these sides."""
    words = words_for(columns)
    if middle * words > _LARGEST_MATRIX_WORDS:
        return float("inf")
    return min(_picking_cost(pairs, words), _tabling_cost(rows, middle, words)) + (middle + 8 * rows) * words


def _picking_cost(pairs: int, words: int) -> float:
    return pairs * (2 * words + 8)


def _tabling_cost(rows: int, middle: int, words: int) -> float:
    if 32 * middle * words > _LARGEST_MATRIX_WORDS or rows * middle > 8 * _LARGEST_MATRIX_WORDS:
        return float("inf")
    return middle / 8 * ((rows + 256) * words + 3000) + rows * middle / 8


def matrix(row_ids: Ids, column_ids: Ids, rows: int, columns: int) -> Matrix:
    words = words_for(columns)
    places = row_ids * (64 * words)
    places += column_ids
    if 64 * rows * words > 128 * len(places):
        bits = np.zeros(rows * words, np.uint64)
        np.bitwise_or.at(bits, places >> 6, np.uint64(1) << (places & 63).view(np.uint64))
        return bits.reshape(rows, words)
    cells = np.zeros(64 * rows * words, np.bool_)
    cells[places] = True
    return np.packbits(cells, bitorder="little").view("<u8").reshape(rows, words)


def pairs(bits: Matrix) -> tuple[Ids, Ids]:
    """The row and the column of each bit that is set."""
    flat, width = bits.astype("<u8", copy=False).reshape(-1), 64 * bits.shape[1]
    if 4 * np.count_nonzero(flat) > len(flat):
        places = _set_bits(flat)
    else:
        used = flat.nonzero()[0]
        places = _set_bits(flat.take(used))
        places = (used.take(places >> 6) << 6) | (places & 63)
    rows = places // width
    places -= rows * width
    return rows, places


def _set_bits(words: Matrix) -> Ids:
    return np.unpackbits(words.view(np.uint8), bitorder="little").view(np.bool_).nonzero()[0]


def product(
    row_ids: Ids, middle_ids: Ids, rows: int, right: Matrix
) -> tuple[Callable[[range], Matrix], list[range]]:
    """A function that gives a block of the product's rows, and the blocks."""
    middle, words = right.shape
    if _tabling_cost(rows, middle, words) < _picking_cost(len(row_ids), words):
        block = _tabled(matrix(row_ids, middle_ids, rows, middle), right)
    else:
        block = _picked(row_ids, middle_ids, right)
    step = max(1, _BLOCK_CELLS // (64 * words))
    return block, [range(start, min(rows, start + step)) for start in range(0, rows, step)]


def _tabled(left: Matrix, right: Matrix) -> Callable[[range], Matrix]:
    middle, words = right.shape
    groups = (middle + 7) >> 3
    padded = np.zeros((8 * groups, words), np.uint64)
    padded[:middle] = right
    eighths = np.ascontiguousarray(padded.reshape(groups, 8, words).transpose(1, 0, 2))
    tables = np.empty((256, groups, words), np.uint64)
    tables[0] = 0
    for bit in range(8):
        np.bitwise_or(tables[: 1 << bit], eighths[bit], out=tables[1 << bit : 2 << bit])
    entries = tables.reshape(-1, words)
    subsets = left.astype("<u8", copy=False).view(np.uint8)[:, :groups]

    def block(rows: range) -> Matrix:
        places = subsets[rows.start : rows.stop].T.astype(np.int64, order="C") * groups
        places += np.arange(groups)[:, None]
        result = np.zeros((len(rows), words), np.uint64)
        step = max(1, _GATHERED_WORDS // result.size)
        for start in range(0, groups, step):
            result |= np.bitwise_or.reduce(entries.take(places[start : start + step], axis=0), axis=0)
        return result

    return block


def _picked(row_ids: Ids, middle_ids: Ids, right: Matrix) -> Callable[[range], Matrix]:
    middle, words = right.shape
    shift = middle.bit_length()
    ordered = (row_ids << shift) | middle_ids
    ordered.sort()
    step = max(1, _GATHERED_WORDS // words)

    def block(rows: range) -> Matrix:
        result = np.zeros((len(rows), words), np.uint64)
        low, high = ordered.searchsorted([rows.start << shift, rows.stop << shift])
        for start in range(low, high, step):
            part = ordered[start : min(high, start + step)]
            owners = part >> shift
            starts = firsts(owners).nonzero()[0]
            gathered = right.take(part & ((1 << shift) - 1), axis=0)
            result[owners.take(starts) - rows.start] |= np.bitwise_or.reduceat(gathered, starts, axis=0)
        return result

    return block
