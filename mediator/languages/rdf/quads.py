"""Batches of quads, in which each term stands once."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mediator.logic.values import IRI, encode

COLUMNS = ("subject", "predicate", "object", "graph")
_NEWLINE, _SPACE, _QUOTE = b'\n "'


@dataclass(frozen=True)
class Quads:
    """The four columns hold positions in `terms`; the default graph is -1."""

    terms: pa.Array
    subjects: np.ndarray
    predicates: np.ndarray
    objects: np.ndarray
    graphs: np.ndarray

    def __len__(self) -> int:
        return len(self.subjects)

    def position(self, iri: IRI) -> int:
        """-1 if the batch lacks it."""
        return int(pc.index(self.terms, encode(iri)).as_py())

    def into(self, graph: IRI | None) -> Quads:
        """With the triples of the default graph in this one."""
        if graph is None:
            return self
        terms = pa.concat_arrays([self.terms, pa.array([encode(graph)], pa.string())])
        return replace(self, terms=terms, graphs=np.where(self.graphs < 0, len(self.terms), self.graphs))


def quads_from(table: pa.Table) -> Quads:
    """From a table with `COLUMNS`. Its graph is NULL, or missing, for the default graph."""
    columns = [table[name].cast(pa.string()) for name in COLUMNS if name in table.column_names]
    chunks = [chunk for column in columns for chunk in column.chunks]
    return _encoded(pa.concat_arrays(chunks or [pa.array([], pa.string())]), table.num_rows)


def split_lines(text: bytes, *, has_graphs: bool) -> Quads:
    """N-Quads as pyoxigraph writes them, with single spaces and no comments. The terms stay as written."""
    characters = np.frombuffer(text, np.uint8)
    gaps = np.flatnonzero(characters <= _SPACE)
    last_gaps = np.flatnonzero(characters[gaps] == _NEWLINE)
    first_gaps = np.concatenate([[0], last_gaps[:-1] + 1])
    starts = np.concatenate([[0], gaps[last_gaps[:-1]] + 1])
    after_subject, after_predicate, ends = gaps[first_gaps], gaps[first_gaps + 1], gaps[last_gaps - 1]
    after_object = ends
    if has_graphs:
        # A last word that is not the object's is the graph, unless a literal ends in it.
        before_last = gaps[last_gaps - 2]
        quotes = np.flatnonzero(characters == _QUOTE)
        is_literal = np.searchsorted(quotes, before_last) < np.searchsorted(quotes, ends)
        after_object = np.where((before_last > after_predicate) & ~is_literal, before_last, ends)
    graph_starts = np.minimum(after_object + 1, ends)
    bounds = (starts, after_subject, after_subject + 1, after_predicate, after_predicate + 1, after_object)
    offsets = np.stack([*bounds, graph_starts, ends], axis=1).astype(np.int32).ravel()
    pieces = pa.Array.from_buffers(
        pa.string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    )
    rows = np.arange(len(starts)) * 8
    wanted = np.concatenate([rows + 2 * column for column in range(3 + has_graphs)])
    is_default = np.concatenate([np.zeros(3 * len(rows), bool), after_object == ends]) if has_graphs else None
    return _encoded(pieces.take(pa.array(wanted, mask=is_default)), len(rows))


def _encoded(columns: pa.Array, rows: int) -> Quads:
    """`columns` has three or four columns, one after the other."""
    encoded = pc.dictionary_encode(columns)
    positions = encoded.indices.fill_null(-1).to_numpy()
    subjects, predicates, objects, graphs = (positions[n * rows : (n + 1) * rows] for n in range(4))
    return Quads(
        encoded.dictionary, subjects, predicates, objects, graphs if len(graphs) else np.full(rows, -1)
    )
