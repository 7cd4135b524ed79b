"""SPARQL's answers are terms. Python, tables and spreadsheets get their values: "01"^^xsd:int as 1."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mediator.algebra.plans import Columns
from mediator.languages.rdf.terms import values_of
from mediator.logic.types import ANY, Kind


def value_columns(columns: Columns) -> Columns:
    return {name: ANY if Kind.OTHER in of.kinds else of for name, of in columns.items()}


def with_values(batch: pa.RecordBatch, columns: Columns) -> pa.RecordBatch:
    for index, (name, of) in enumerate(columns.items()):
        if Kind.OTHER in of.kinds:
            terms = batch.column(index)
            positions, values = values_of(terms.fill_null(""))
            is_spelt = np.zeros(len(terms), bool)
            is_spelt[positions] = True
            batch = batch.set_column(index, name, pc.replace_with_mask(terms, is_spelt, values))
    return batch
