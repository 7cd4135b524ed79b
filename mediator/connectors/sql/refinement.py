"""What a connector file adds to a stored schema: a time zone and declared keys."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from mediator.algebra.schema import Column, ForeignKey, Relation
from mediator.connectors.sql.dialects.base import Dialect
from mediator.connectors.sql.settings import DeclaredForeignKey, DeclaredKeys
from mediator.logic.errors import ModelError, did_you_mean
from mediator.logic.types import DATETIME, INSTANT


def in_zone(tables: Mapping[str, Relation], zoned: bool, dialect: Dialect) -> dict[str, Relation]:
    """Zoneless timestamps are instants just when the source has a zone."""
    stale, wanted = (DATETIME, INSTANT) if zoned else (INSTANT, DATETIME)

    def is_stale(column: Column) -> bool:
        return column.type == stale and dialect.storage(column).type == DATETIME

    def updated(table: Relation) -> Relation:
        columns = tuple(replace(each, type=wanted) if is_stale(each) else each for each in table.columns)
        return replace(table, columns=columns)

    return {
        name: updated(each) if any(map(is_stale, each.columns)) else each for name, each in tables.items()
    }


def with_keys(
    source: str, tables: Mapping[str, Relation], declared: Mapping[str, DeclaredKeys]
) -> dict[str, Relation]:
    result = dict(tables)
    for name, keys in declared.items():
        table = _table(source, tables, name)
        primary = _columns(source, table, keys.primary_key) or table.primary_key
        unique = [*table.unique, table.primary_key, *(_columns(source, table, each) for each in keys.unique)]
        result[name] = replace(
            table,
            columns=tuple(
                replace(each, nullable=False) if each.name in primary else each for each in table.columns
            ),
            primary_key=primary,
            unique=tuple(dict.fromkeys(key for key in unique if key and key != primary)),
        )
    # A foreign key may point at a key that is itself declared.
    for name, keys in declared.items():
        table = result[name]
        references = [
            *table.foreign_keys,
            *(_reference(source, result, table, each) for each in keys.foreign_keys),
        ]
        result[name] = replace(
            table, foreign_keys=tuple({(key.columns, key.target): key for key in references}.values())
        )
    return result


def _reference(
    source: str, tables: Mapping[str, Relation], table: Relation, key: DeclaredForeignKey
) -> ForeignKey:
    target = _table(source, tables, key.target)
    columns = _columns(source, target, key.target_columns) or target.primary_key
    if len(columns) != len(key.columns):
        raise ModelError(
            f"source `{source}`: a foreign key declared for `{table.name}` has {len(key.columns)} column(s), "
            f"but the key of `{target.name}` has {len(columns)}",
            hint="list the columns that it points at in `target_columns`",
        )
    return ForeignKey(_columns(source, table, key.columns), target.name, columns)


def _table(source: str, tables: Mapping[str, Relation], name: str) -> Relation:
    if name not in tables:
        message = f"source `{source}` has no table `{name}` to declare a key on"
        raise ModelError(message, hint=did_you_mean(name, tables))
    return tables[name]


def _columns(source: str, table: Relation, names: Iterable[str]) -> tuple[str, ...]:
    known = [column.name for column in table.columns]
    for name in names:
        if name not in known:
            message = f"source `{source}` has no column `{name}` in `{table.name}` to declare a key on"
            raise ModelError(message, hint=did_you_mean(name, known))
    return tuple(names)
