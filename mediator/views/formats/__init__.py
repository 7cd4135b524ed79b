"""Writers of answers. Each streams, so memory does not grow with the number of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    import pyarrow as pa

    from mediator.algebra.plans import Columns
    from mediator.logic.names import Names


@dataclass(frozen=True)
class Rows:
    """An answer on its way out. No batch is empty. A writer adds to `warnings` what it could not keep."""

    columns: Columns
    batches: Iterable[pa.RecordBatch]
    names: Names
    warnings: list[str] = field(default_factory=list)

    def holds(self) -> bool:
        """The answer to a query without variables."""
        return sum(1 for _ in self.batches) > 0


@dataclass(frozen=True)
class Format:
    module: str
    function: str
    suffixes: tuple[str, ...]
    binary: bool = False

    def write(self, rows: Rows, stream: BinaryIO) -> None:
        writer: Callable[[Rows, BinaryIO], None]
        writer = getattr(import_module(f"{__name__}.{self.module}"), self.function)
        writer(rows, stream)


FORMATS = {
    "table": Format("table", "write_table", (".txt",)),
    "csv": Format("delimited", "write_csv", (".csv",)),
    "tsv": Format("delimited", "write_tsv", (".tsv",)),
    "json": Format("sparql_results", "write_json", (".json", ".srj")),
    "xml": Format("sparql_results", "write_xml", (".xml", ".srx")),
    "xlsx": Format("xlsx", "write_xlsx", (".xlsx",), binary=True),
    "parquet": Format("parquet", "write_parquet", (".parquet",), binary=True),
}
# The one column of a file that holds the answer to a query without variables.
TRUTH_COLUMN = "answer"


def write_truth(rows: Rows, stream: BinaryIO) -> None:
    stream.write(b"true\n" if rows.holds() else b"false\n")
