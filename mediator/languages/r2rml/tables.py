"""Logical tables, as joins of the source's relations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from mediator.algebra.schema import Column, Relation
from mediator.languages.r2rml.identifiers import Identifier
from mediator.logic.errors import ModelError
from mediator.logic.values import Value


class Database(Protocol):
    """What reading a mapping asks about its source."""

    name: str
    dialect: str
    relations: Mapping[str, Relation]

    def compares_alike(self, column: Column, other: Column | Value | None, operator: str) -> bool:
        """Whether the database's comparison, or with None its NULL test, is exactly ours."""

    def derived(self, name: str, find: Callable[[], Relation]) -> Relation:
        """Makes a relation known to the source. Only `find` may reach the database, and only once."""

    def promise(self, relation: Relation) -> Relation:
        """Replaces a derived relation with one that has keys."""

    def tables_in(self, namespace: str) -> Mapping[str, Relation]:
        """The tables of any schema, as derived relations."""

    def describe(self, name: str, query: str, copied: Mapping[str, Column]) -> Relation:
        """`copied` has the query's columns that are a table's, by their names in lower case."""


class Cell(NamedTuple):
    """A column of one of a logical table's relations."""

    table: int
    column: Column


class Test(NamedTuple):
    """A built-in's name, or `is_null` or `not_null`."""

    operator: str
    subject: Cell
    others: tuple[Cell | Value, ...] = ()


@dataclass(frozen=True)
class LogicalTable:
    relations: tuple[Relation, ...]
    columns: Mapping[str, Cell]
    tests: tuple[Test, ...] = ()

    @classmethod
    def of(cls, relation: Relation) -> LogicalTable:
        return cls((relation,), {each.name: Cell(0, each) for each in relation.columns})


def find_table(
    database: Database, namespace: Identifier | None, table: Identifier, *, in_sql: bool = False
) -> Relation:
    """A table of the source, or one of another schema, which becomes a derived relation."""
    dialect = database.dialect

    def among(relations: Mapping[str, Relation]) -> Relation | None:
        name = table.in_sql(relations, dialect) if in_sql else table.in_mapping(relations, dialect)
        return None if name is None else relations[name]

    own = among(database.relations)
    if own and (namespace is None or namespace.in_sql([own.namespace or ""], dialect)):
        return own
    if namespace is None:
        hint = (
            table.hint(database.relations) or f"if it is new, run `mediator source refresh {database.name}`"
        )
        raise ModelError(f"source `{database.name}` has no table `{table.name}`", hint=hint)
    schema = namespace.folded(dialect)
    name = f"{schema}.{table.folded(dialect)}"

    def look_up() -> Relation:
        relations = database.tables_in(schema)
        if (found := among(relations)) is None:
            message = f"source `{database.name}` has no table `{table.name}` in the schema `{schema}`"
            raise ModelError(message, hint=table.hint(relations))
        return replace(found, name=name)

    return database.derived(name, look_up)
