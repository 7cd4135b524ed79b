"""Reading a database's tables, types and keys, with a few queries however many tables there are."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from mediator.algebra.schema import ROW_NUMBER, Column, ForeignKey, Relation
from mediator.connectors.context import Context
from mediator.connectors.sql.compilation import compile_query
from mediator.connectors.sql.settings import SqlSettings
from mediator.connectors.sql.storage import NOT_NULL, Declared
from mediator.connectors.sql.syntax import Arguments, Bind, Sql
from mediator.logic.errors import SourceError
from mediator.logic.types import NOTHING, STRING, Kind, Type
from mediator.logic.values import Value

if TYPE_CHECKING:
    from mediator.connectors.sql.dialects.base import Dialect
    from mediator.connectors.sql.session import Session

Row = Sequence[Any]
_PARSERS: dict[Kind, Callable[[str], Any]] = {
    Kind.INTEGER: int,
    Kind.DECIMAL: Decimal,
    Kind.DOUBLE: float,
    Kind.DATE: date.fromisoformat,
}


class Catalogue:
    """What a dialect or a driver needs to list a source's tables."""

    def __init__(self, session: Session, settings: SqlSettings, context: Context) -> None:
        self.source = session.source
        self.schema = settings.schema_name
        self._session = session
        self._settings = settings
        self._context = context

    def ask(self, query: str | Sql, *texts: str | None) -> list[Row]:
        if isinstance(query, str):
            driver = self._session.driver
            query = Sql(query, tuple(driver.dialect.typed(_bound(text), STRING) for text in texts))
        compiled = compile_query(query, self._session.driver.compiler)
        return self._session.catalogue_rows(compiled.sql, compiled.values(Arguments({})), self._context)

    def wanted(self, table: str) -> bool:
        included = not self._settings.include or any(
            fnmatchcase(table, each) for each in self._settings.include
        )
        return included and not any(fnmatchcase(table, each) for each in self._settings.exclude)

    def warn(self, message: str) -> None:
        self._context.warn(f"source `{self.source}`: {message}")

    def skip_table(self, table: str, error: SourceError) -> None:
        """Goes on without a table, unless the fault is the whole source's."""
        self._context.time_left(self.source)
        if error.passing:
            raise error
        self.warn(f"`{table}` is left out: {error.reason}")

    def tables(self) -> dict[str, Relation]:
        driver = self._session.driver
        listed = driver.dialect.catalogue(self)
        if listed is None:
            listed = self._session.call(lambda link: driver.reflect(link, self), self._context)
        return self.completed(listed, driver.dialect)

    def from_queries(self, columns: str, keys: str, foreign_keys: str) -> list[Relation]:
        """Runs three queries, which take the schema and give rows as `from_rows` wants them."""
        return self.from_rows(*(self.ask(each, self.schema) for each in (columns, keys, foreign_keys)))

    def from_rows(
        self, columns: Iterable[Row], keys: Iterable[Row], foreign_keys: Iterable[Row]
    ) -> list[Relation]:
        """Each kind of row starts with the table, and is in the order of the columns.

        - columns: whether a view, comment, column, declared type, whether NOT NULL, comment, whether readable
        - keys: an id, whether primary, column
        - foreign keys: an id, column, target, target column, whether enforced
        """
        keys_of, references_of = _grouped(keys), _grouped(foreign_keys)
        found = []
        for table, rows in _grouped(columns).items():
            if not self.wanted(table):
                continue
            hidden = [row[2] for row in rows if not int(row[6])]
            if len(hidden) == len(rows):
                self.skip_table(table, SourceError(self.source, "it cannot be read with this login"))
                continue
            for name in hidden:
                self.warn(f"`{table}.{name}` is left out: it cannot be read with this login")
            own = [declared_column(row[2], row[3], bool(int(row[4])), row[5]) for row in rows if int(row[6])]
            unique = [
                (int(key[0][0]), tuple(row[1] for row in key)) for key in _grouped(keys_of[table]).values()
            ]
            references = [
                ForeignKey(
                    tuple(row[0] for row in key),
                    key[0][1],
                    tuple(row[2] for row in key),
                    bool(int(key[0][3])),
                )
                for key in _grouped(references_of[table]).values()
            ]
            relation = Relation(
                table,
                tuple(own),
                next((names for primary, names in unique if primary), ()),
                tuple(names for _, names in unique),
                tuple(references),
                is_view=bool(int(rows[0][0])),
                comment=rows[0][1],
            )
            found.append(relation)
        return found

    def completed(self, listed: Iterable[Relation], dialect: Dialect) -> dict[str, Relation]:
        """The tables with our types, in a fixed order, and with only the keys that hold for us."""
        typed = [self._typed(each, dialect) for each in sorted(listed, key=lambda each: each.name)]
        tables = {each.name: each for each in typed if each.columns}
        return {
            name: replace(each, foreign_keys=_references(each, tables, dialect))
            for name, each in tables.items()
        }

    def _typed(self, relation: Relation, dialect: Dialect) -> Relation:
        columns: dict[str, Column] = {}
        for column in relation.columns:
            declared = Declared.parse(column.declared)
            storage, place = dialect.stored_as(declared), f"`{relation.name}.{column.name}`"
            if column.name == ROW_NUMBER:
                self.warn(f"{place} is left out: that name stands for a row's number")
            elif storage is None:
                self.warn(f"{place} is left out: its type, {declared.spelling}, is not known")
            else:
                if storage.unknown:
                    self.warn(f"{place} is read as text: its type, {declared.spelling}, is not known")
                if storage.guard and not column.nullable:
                    # What cannot be read acts as NULL, so only the dialect may rely on the constraint.
                    column = replace(column, nullable=True, declared=str(declared.having(NOT_NULL)))
                columns[column.name] = replace(column, type=storage.type)
        primary = relation.primary_key if columns.keys() >= set(relation.primary_key) else ()
        unique = {key for key in relation.unique if columns.keys() >= set(key) and set(key) != set(primary)}
        own = tuple(
            replace(each, nullable=False) if name in primary else each for name, each in columns.items()
        )
        return replace(
            relation, columns=own, primary_key=primary, unique=tuple(sorted(unique)), namespace=self.schema
        )


def declared_column(name: str, declared: str, not_null: bool, comment: str | None = None) -> Column:
    return Column(name, NOTHING, not not_null, declared, comment or None)


def value_range(texts: Iterable[str], of: Type) -> tuple[Value, Value] | None:
    """The least and greatest of the values that a catalogue writes as text."""
    values = []
    if len(of.kinds) == 1 and (parse := _PARSERS.get(next(iter(of.kinds)))):
        for text in texts:
            with suppress(ValueError, ArithmeticError):
                values.append(parse(text))
    values = [value for value in values if value == value]
    return (min(values), max(values)) if values else None


def _bound(text: str | None) -> Bind:
    return Bind(lambda _: text, repr(text))


def _grouped(rows: Iterable[Row]) -> defaultdict[Any, list[Row]]:
    groups: defaultdict[Any, list[Row]] = defaultdict(list)
    for first, *rest in rows:
        groups[first].append(rest)
    return groups


def _references(relation: Relation, tables: dict[str, Relation], dialect: Dialect) -> tuple[ForeignKey, ...]:
    found: dict[tuple[tuple[str, ...], str], ForeignKey] = {}
    for key in relation.foreign_keys:
        target = tables.get(key.target)
        if target is None or len(key.columns) != len(key.target_columns):
            continue
        own = [relation.by_name[name] for name in key.columns if name in relation.by_name]
        other = [target.by_name[name] for name in key.target_columns if name in target.by_name]
        if len(own) == len(other) == len(key.columns):
            to_a_key = any(
                each and set(each) <= set(key.target_columns) for each in (target.primary_key, *target.unique)
            )
            exact = all(match_exactly(*pair, dialect) for pair in zip(own, other, strict=True))
            found[key.columns, key.target] = replace(key, enforced=key.enforced and to_a_key and exact)
    return tuple(found[each] for each in sorted(found))


def match_exactly(own: Column, other: Column, dialect: Dialect) -> bool:
    """Whether values that the database holds equal are equal for us."""
    ours, theirs = dialect.storage(own), dialect.storage(other)
    texts = [each.collation for each in (ours, theirs) if each.collation]
    if texts and ("witness" in dialect.functions or not all(each.exact for each in texts)):
        return False
    as_stored = ours.value == theirs.value == "{0}" or (
        ours.family is not None and ours.family == theirs.family
    )
    return ours.type.kinds == theirs.type.kinds and as_stored
