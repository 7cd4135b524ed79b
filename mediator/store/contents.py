"""Reading the store's facts as they are, without a query."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from mediator.builtins.sql.text import quote
from mediator.logic.names import TYPE
from mediator.logic.predicates import NO_MODULE, Predicate
from mediator.logic.rules import Form
from mediator.logic.types import ANY
from mediator.logic.values import IRI, Value, encode
from mediator.store.format import DEFAULT_GRAPH, MEMBERS, VALUES, FactTable
from mediator.store.reading import Reading


def quads(reading: Reading, *, named: bool, grouped: bool) -> Iterator[pa.RecordBatch]:
    """The triples of the default graph, or the quads of all others, as tagged terms.

    With `grouped`, those of one graph and subject stand together.
    """
    test = f"graph {'<>' if named else '='} {DEFAULT_GRAPH}"
    names = ["subject", "predicate", "object", *["graph"] * named]
    sql = (
        f"SELECT s.term, coalesce(p.term, {quote(encode(TYPE))}), o.term{', g.term' * named} FROM ("
        f"SELECT graph, c0, NULL AS name, name AS c1 FROM {MEMBERS.name} WHERE {test}"
        f" UNION ALL SELECT graph, c0, name, c1 FROM {VALUES.name} WHERE {test}) f"
        " JOIN store.terms s ON s.id = c0 JOIN store.terms o ON o.id = c1"
        " LEFT JOIN (SELECT * FROM store.terms WHERE id IN (SELECT name FROM store.catalogue)) p"
        " ON p.id = name"
        + " JOIN store.terms g ON g.id = graph" * named
        + " ORDER BY graph, c0, name NULLS FIRST, c1" * grouped
    )
    return reading.channel.batches(sql, dict.fromkeys(names, ANY))


def tuples(reading: Reading, table: FactTable) -> Iterator[pa.RecordBatch]:
    """The tagged terms of a table's facts: the module, the name and the arguments."""
    columns = ", ".join(f"t{name}.term" for name in table.key)
    joins = "".join(f" LEFT JOIN store.terms t{name} ON t{name}.id = {name}" for name in table.key)
    sql = f"SELECT {columns} FROM {table.name}{joins} ORDER BY {table.listed}"
    return reading.channel.batches(sql, dict.fromkeys(table.key, ANY))


def predicate_tables(reading: Reading) -> list[FactTable]:
    """The tables of facts that RDF cannot state."""
    tables = {key.table for key in reading.state.listing.entries if key.table.form is Form.PREDICATE}
    return sorted(tables, key=lambda table: table.arity)


def documents_stating(reading: Reading, predicate: Predicate, values: Sequence[Value]) -> list[str | None]:
    """The names of the documents that state a fact, in any spelling. None stands for an update."""
    listing = reading.state.listing
    ids = reading.ids([encode(value) for value in values])
    if not (entries := listing.covered(predicate)) or None in ids.values():
        return []
    assert isinstance(predicate.module, IRI)
    table = FactTable(predicate.form, predicate.arity)
    graph = DEFAULT_GRAPH if predicate.module == NO_MODULE else listing.graphs[predicate.module]
    tests = [f"graph = {graph}", f"name = {entries[0].id}"]
    for column, value in zip(table.arguments, values, strict=True):
        number = ids[encode(value)]
        spellings = f" OR {column} IN (SELECT id FROM store.terms WHERE value = {number})"
        tests.append(f"({column} = {number}{'' if isinstance(value, IRI) else spellings})")
    stating = (
        f"SELECT document FROM {each} WHERE {' AND '.join(tests)}" for each in (table.name, table.echoes)
    )
    sql = (
        f"SELECT name FROM ({' UNION '.join(stating)}) LEFT JOIN store.documents ON id = document ORDER BY 1"
    )
    return [name for (name,) in reading.channel.rows(sql)]
