"""The triples of CONSTRUCT and DESCRIBE, in any RDF syntax."""

from __future__ import annotations

from typing import BinaryIO

import pyarrow as pa

from mediator.algebra.arrow import to_tagged
from mediator.languages.rdf.syntaxes import SYNTAXES
from mediator.languages.rdf.writer import RdfWriter
from mediator.views.formats import Rows


def write_graph(rows: Rows, stream: BinaryIO, syntax: str) -> None:
    writer = RdfWriter(SYNTAXES[syntax], rows.names.prefixes)
    tagged = (list(map(to_tagged, batch.columns, rows.columns.values())) for batch in rows.batches)
    writer.write((pa.record_batch(each, names=list(rows.columns)) for each in tagged), stream)
    if writer.left_out:
        rows.warnings.append(f"RDF has no sets; triples left out: {writer.left_out:,}")
