"""Writes quads in any RDF syntax as they come."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyoxigraph

from mediator.languages.rdf import syntaxes
from mediator.languages.rdf.streams import Blocks
from mediator.languages.rdf.terms import written_terms
from mediator.languages.rdf.trix import write_trix
from mediator.logic.errors import ModelError

_NOT_IN_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")
_PREFIX = re.compile(r"(?!xml)(?:[A-Za-z][\w-]*)?", re.ASCII)


class RdfWriter:
    def __init__(self, syntax: syntaxes.Syntax, prefixes: Mapping[str, str]) -> None:
        self._syntax = syntax
        self._prefixes = {
            name: iri for name, iri in prefixes.items() if _PREFIX.fullmatch(name) and _is_iri(iri)
        }
        self.written = 0
        # Statements that RDF cannot make: about a literal, or with a set.
        self.left_out = 0

    def write(self, batches: Iterable[pa.RecordBatch], stream: IO[bytes]) -> None:
        """Batches have tagged terms under the names `subject`, `predicate`, `object` and perhaps `graph`."""
        lines = map(self._lines, batches)
        if self._syntax in (syntaxes.N_TRIPLES, syntaxes.N_QUADS):
            for text in lines:
                stream.write(text)
            return
        file: Any = Blocks(lines)
        output: Any = _Output(stream, is_xml=self._syntax in (syntaxes.RDF_XML, syntaxes.TRIX))
        quads = pyoxigraph.parse(file, pyoxigraph.RdfFormat.N_QUADS, lenient=True)
        try:
            if self._syntax is syntaxes.TRIX:
                for part in write_trix(quads):
                    output.write(part.encode())
            else:
                pyoxigraph.serialize(quads, output, self._syntax.format, prefixes=self._prefixes)
        except (OSError, SyntaxError, ValueError, ModelError) as error:
            failure = ModelError(f"this cannot be written as {self._syntax.name}: {error}")
            raise file.failure or output.failure or failure from None

    def _lines(self, batch: pa.RecordBatch) -> bytes:
        subject, predicate, value = (
            written_terms(batch[name]) for name in ("subject", "predicate", "object")
        )
        parts = [subject, predicate, value]
        is_rdf = pc.and_(pc.invert(pc.starts_with(subject, '"')), pc.starts_with(predicate, "<"))
        if "graph" in batch.column_names:
            parts.append(written_terms(batch["graph"]))
        lines = pc.binary_join_element_wise(*parts, ".\n", " ", null_handling="skip")
        lines = lines.filter(pc.and_(is_rdf, value.is_valid()))
        self.written += len(lines)
        self.left_out += batch.num_rows - len(lines)
        if not len(lines):
            return b""
        _, offsets, text = lines.buffers()
        start, end = np.frombuffer(offsets, np.int32)[[lines.offset, lines.offset + len(lines)]]
        return bytes(text[start:end])


class _Output:
    def __init__(self, stream: IO[bytes], *, is_xml: bool) -> None:
        self._stream = stream
        self._is_xml = is_xml
        # pyoxigraph would wrap it in an error of its own.
        self.failure: Exception | None = None

    def write(self, data: bytes) -> int:
        try:
            if self._is_xml and _NOT_IN_XML.search(data):
                raise ModelError(
                    "a literal has a control character, which XML cannot hold", hint="use Turtle"
                )
            # A reader of XML would take a bare carriage return for a line end.
            self._stream.write(data.replace(b"\r", b"&#13;") if self._is_xml else data)
        except Exception as error:
            self.failure = error
            raise
        return len(data)

    def flush(self) -> None:
        self._stream.flush()


def _is_iri(text: str) -> bool:
    try:
        pyoxigraph.NamedNode(text)
    except ValueError:
        return False
    return True
