"""Frames over a graph: each atom is a triple pattern."""

from __future__ import annotations

from collections.abc import Sequence

from mediator.algebra.plans import Triples
from mediator.connectors.protocol import Source
from mediator.logic.names import TYPE, Names
from mediator.logic.predicates import fixed_name
from mediator.logic.rules import Atom, Form
from mediator.planner.lowering.source_frames import SourceReading, local_name


class GraphFrames:
    def __init__(self, source: Source, names: Names) -> None:
        self._source = source
        self._names = names

    def context(self, nested: Sequence[Atom], outer: Sequence[Atom]) -> list[Atom]:
        return []

    def read(self, atoms: Sequence[Atom]) -> SourceReading:
        reading = SourceReading()
        for atom in atoms:
            local_name(atom, self._source, self._names)
            is_member = atom.form is Form.MEMBER
            name = TYPE if is_member else fixed_name(atom.name, "property")
            triples = reading.add(Triples(self._source.name, name))
            reading.matches.append((atom.arguments[0], triples.col("s")))
            if name is None:
                reading.matches.append((atom.name, triples.col("p")))
            reading.matches.append((atom.name if is_member else atom.arguments[1], triples.col("o")))
        return reading
