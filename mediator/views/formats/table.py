"""Aligned columns for people."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from mediator.algebra.arrow import to_rows
from mediator.languages.objectlogic import write_value
from mediator.logic.names import Names
from mediator.logic.templates import Template
from mediator.logic.types import NUMBERS
from mediator.logic.values import IRI, LanguageString, Value, lexical
from mediator.views.formats import Rows, write_truth
from mediator.views.formats.terminal import Layout
from mediator.workspace.wording import counted

_ROWS_AT_ONCE = 1000


def write_table(rows: Rows, stream: BinaryIO) -> None:
    if not rows.columns:
        return write_truth(rows, stream)
    cells = _cells(rows)
    page = list(islice(cells, _ROWS_AT_ONCE))
    layout = Layout(list(rows.columns), page, [of.kinds <= NUMBERS for of in rows.columns.values()])
    stream.write("".join(layout.header()).encode())
    count = 0
    while page:
        stream.write("".join(layout.lines(page)).encode())
        count += len(page)
        page = list(islice(cells, _ROWS_AT_ONCE))
    stream.write(f"({counted(count, 'row')})\n".encode())


def shown(value: Value | None, names: Names) -> str:
    if value is None:
        return ""
    if isinstance(value, IRI):
        return _function_term(value, names) or write_value(value, names)
    if isinstance(value, frozenset):
        return "{" + ", ".join(sorted(shown(member, names) for member in value)) + "}"
    return f"{value}@{value.language}" if isinstance(value, LanguageString) else lexical(value)


def _cells(rows: Rows) -> Iterator[list[str]]:
    for batch in rows.batches:
        for start in range(0, batch.num_rows, _ROWS_AT_ONCE):
            for row in to_rows(batch.slice(start, _ROWS_AT_ONCE), rows.columns):
                yield [shown(value, rows.names) for value in row]


def _function_term(iri: IRI, names: Names) -> str | None:
    """`customer(42)` for the IRI that this term builds, so that it can be pasted into a query."""
    functor, *rest = iri.value.removeprefix(names.base).split("/")
    if not rest or not iri.value.startswith(names.base) or not names.local(IRI(names.base + functor)):
        return None
    arguments = Template.of_function(IRI(names.base + functor), len(rest)).arguments(iri)
    if arguments is None:
        return None
    written = ", ".join(_argument(each, names) for each in arguments)
    return f"{write_value(IRI(names.base + functor), names)}({written})"


def _argument(value: IRI | str, names: Names) -> str:
    if isinstance(value, IRI):
        return shown(value, names)
    is_number = value.isascii() and value.isdigit() and (value == "0" or value[0] != "0")
    return value if is_number else write_value(value, names)
