"""The columns of a table as operands."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, tzinfo

from mediator.algebra.schema import ROW_NUMBER, Column, Relation
from mediator.connectors.sql.dialects.base import Dialect
from mediator.connectors.sql.operands import Operand, Stored, ordered, witnesses
from mediator.connectors.sql.rows import Shaper, labelled, labels
from mediator.connectors.sql.storage import NOT_NULL
from mediator.connectors.sql.syntax import Block, From, Name, Node, RefusalError, TableName, joined, sql
from mediator.logic.types import DATETIME, INSTANT, INTEGER


def scan(
    relation: Relation, names: Collection[str], zone: tzinfo | None, shaper: Shaper
) -> tuple[Block, dict[str, Operand]]:
    """A block over the table, and the named columns."""
    dialect = shaper.dialect
    table = From(shaper.alias(), TableName(relation.name, relation.namespace, relation.query))
    real = {name: Name(table.alias, name) for name in names if name != ROW_NUMBER}
    numbered = {}
    if ROW_NUMBER in names:
        nodes: dict[str, Node] = {**real, ROW_NUMBER: _row_number(relation, table.alias, dialect)}
        table = From(shaper.alias(), Block([table], columns=labelled(nodes)))
        real = {name: Name(table.alias, label) for name, label in labels(nodes).items()}
        numbered = {ROW_NUMBER: Operand(real.pop(ROW_NUMBER), INTEGER, False, wide=True)}
    columns = {
        name: _read(relation, relation.by_name[name], node, zone, dialect) for name, node in real.items()
    }
    return Block([table]), columns | numbered


def unsure_keys(relation: Relation, dialect: Dialect) -> list[str]:
    """The primary key's columns that may lack a value. Such a row has no identity, and is left out."""
    return [name for name in relation.primary_key if dialect.storage(relation.by_name[name]).guard]


def _read(relation: Relation, column: Column, node: Node, zone: tzinfo | None, dialect: Dialect) -> Operand:
    storage = dialect.storage(column)
    doubtful = storage.guard is not None
    may_be_null = NOT_NULL not in column.declared if doubtful else column.nullable
    stored = Stored(node, storage, f"{relation.name}.{column.name}", doubtful, may_be_null)
    value = sql(storage.value, node)
    if doubtful:
        value = sql("CASE WHEN {0} THEN {1} END", stored.guard, value)
    clock = zone if storage.type == DATETIME and column.type == INSTANT and zone is not UTC else None
    nullable = doubtful or column.nullable
    return Operand(value, column.type, nullable, storage.collation, stored, zone=clock, wide=storage.wide)


def _row_number(relation: Relation, alias: str, dialect: Dialect) -> Node:
    """Numbers the rows in the order of all their values, so that only identical rows can swap numbers."""
    keys = []
    for column in relation.columns:
        operand = _read(relation, column, Name(alias, column.name), None, dialect)
        if dialect.storage(column).comparable:
            # Any order will do that tells different values apart.
            with suppress(RefusalError):
                operand = ordered(operand, dialect)
            keys += [operand.sql, *witnesses(operand, dialect)]
            if operand.collation and not operand.collation.exact and "tie_break" in dialect.functions:
                keys.append(sql(dialect.functions["tie_break"], operand.sql))
    if dialect.row_address and not relation.is_view:
        keys.append(sql(f"{alias}.{dialect.row_address}"))
    return joined(", ", keys or [sql("(SELECT NULL)")], "row_number() OVER (ORDER BY {})")
