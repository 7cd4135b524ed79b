"""Keeps the catalogue true and the tables in order, at a cost that is spread over many commits."""

from __future__ import annotations

from collections.abc import Sequence

from mediator.store.format import DEFAULT_GRAPH, ROW_GROUP_SIZE, SERIAL_BITS, FactTable
from mediator.store.reading import Channel

_COMMITS_BETWEEN_SUMS = 64
# Rows that are added in small numbers lie unsorted at a table's end, and every look-up reads them all.
_SMALL_RUN = 4 * ROW_GROUP_SIZE
_MOST_SCATTERED = 2 * _SMALL_RUN
# Tidying costs as much as the store is large, so it waits until this share of the store calls for it.
_SHARE = 0.25


def fact_tables(channel: Channel) -> list[FactTable]:
    rows = channel.rows("SELECT table_name FROM duckdb_tables() WHERE database_name = 'store' ORDER BY 1")
    return [table for (name,) in rows if (table := FactTable.named(name))]


def catalogued(table: FactTable, rows: str, sign: int) -> str:
    """The statement that notes added or removed facts. A predicate's figures are the sums of its notes."""
    arguments = table.arguments or ["0"]
    codes = ", ".join(f"bit_or(CAST(1 AS BIGINT) << ({each} >> {SERIAL_BITS}))" for each in arguments)
    different = ", ".join(f"approx_count_distinct({each})" if sign > 0 else "0" for each in arguments)
    return (
        f"INSERT INTO store.catalogue SELECT '{table.form.value}', {table.arity}, named, name,"
        f" unnest(range({len(arguments)})), unnest(codes), facts, unnest(different) FROM ("
        f"SELECT graph <> {DEFAULT_GRAPH} AS named, name, [{codes}] AS codes, {sign} * count(*) AS facts,"
        f" [{different}] AS different FROM {rows} GROUP BY ALL)"
    )


def close_commit(
    channel: Channel, tables: Sequence[FactTable], appended: Sequence[int], removed: int
) -> None:
    """`appended` has the size of each sorted run of rows that the transaction added."""
    ((commits, scattered, removed_ever, facts),) = channel.rows(
        "SELECT commits + 1, scattered, removed,"
        " (SELECT coalesce(sum(facts), 0) FROM store.catalogue WHERE position = 0) FROM store.state"
    )
    scattered += sum(rows for rows in appended if rows < _SMALL_RUN)
    removed_ever += removed
    if removed_ever > _SHARE * facts:
        _sweep(channel, tables)
        removed_ever = 0
    elif removed or commits % _COMMITS_BETWEEN_SUMS == 0:
        summed = (
            "SELECT form, arity, named, name, position, bit_or(codes), sum(facts), sum(different)"
            " FROM store.catalogue GROUP BY ALL HAVING sum(facts) > 0"
        )
        channel.rows(
            f"CREATE OR REPLACE TEMP TABLE summed AS {summed}; DELETE FROM store.catalogue;"
            " INSERT INTO store.catalogue SELECT * FROM summed"
        )
    if scattered > max(_MOST_SCATTERED, _SHARE * facts):
        orders = {"store.terms": "id", "store.hashes": "hash"} | {t.name: t.clustering for t in tables}
        for table, order in orders.items():
            channel.rows(f"CREATE OR REPLACE TABLE {table} AS SELECT * FROM {table} ORDER BY {order}")
        scattered = 0
    channel.rows(
        f"UPDATE store.state SET commits = {commits}, scattered = {scattered}, removed = {removed_ever}"
    )


def used_ids(tables: Sequence[FactTable]) -> str:
    """A statement for the ids that facts and graphs refer to, with repeats."""
    columns = (f"SELECT {column} FROM {table.name}" for table in tables for column in table.key[1:])
    return " UNION ALL ".join(["SELECT id FROM store.graphs", *columns])


def _sweep(channel: Channel, tables: Sequence[FactTable]) -> None:
    """Drops the terms that nothing uses any more, and counts the facts anew."""
    statements = (
        f"CREATE OR REPLACE TEMP TABLE used AS SELECT DISTINCT id FROM ({used_ids(tables)})",
        "INSERT INTO used SELECT value FROM store.terms SEMI JOIN used USING (id) WHERE value IS NOT NULL",
        *(f"DELETE FROM store.{t} WHERE id NOT IN (SELECT id FROM used)" for t in ("terms", "hashes")),
        "DELETE FROM store.catalogue",
        *(catalogued(table, table.name, 1) for table in tables),
    )
    channel.rows("; ".join(statements))
