"""Relations that a mapping defines in the database's own SQL. They are sent as subqueries."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mediator.algebra.schema import Column, Relation
from mediator.connectors.context import Context
from mediator.connectors.sql.catalogue import Catalogue, declared_column, match_exactly
from mediator.connectors.sql.compilation import compile_query
from mediator.connectors.sql.dialects.base import template_text
from mediator.connectors.sql.drivers.base import Link
from mediator.connectors.sql.refinement import in_zone
from mediator.connectors.sql.session import Session
from mediator.connectors.sql.storage import NOT_NULL, Declared
from mediator.connectors.sql.syntax import Name, Node, Sql, joined
from mediator.logic.errors import ModelError, SourceError
from mediator.logic.values import Value

# By the name that DB-API drivers give a result column's type: a Python class, or Oracle's constant.
_STANDARD_TYPES = {
    **dict.fromkeys(("str", "db_type_varchar", "db_type_nvarchar"), "varchar"),
    **dict.fromkeys(("db_type_char", "db_type_nchar"), "char"),
    **dict.fromkeys(("float", "db_type_binary_double"), "double"),
    **dict.fromkeys(("decimal", "db_type_number"), "decimal"),
    **dict.fromkeys(("datetime", "db_type_date", "db_type_timestamp"), "timestamp"),
    **dict.fromkeys(("bytes", "bytearray", "db_type_raw"), "varbinary"),
    **dict.fromkeys(("bool", "db_type_boolean"), "boolean"),
    "int": "integer",
    "db_type_clob": "clob",
}
# The same for MySQL's protocol and for ODBC. Text is told from binary by its collation.
_MYSQL_TYPES = {
    **dict.fromkeys(("1", "2", "3", "8", "9", "13", "integer"), "bigint"),
    **dict.fromkeys(("0", "246", "decimal"), "decimal"),
    **dict.fromkeys(("10", "14", "date"), "date"),
    **dict.fromkeys(("12", "timestamp"), "datetime"),
    **dict.fromkeys(("5", "double"), "double"),
    **dict.fromkeys(("11", "time"), "time"),
    "4": "float",
    "7": "timestamp",
    "16": "bit",
}
# COALESCE gives a domain's base type.
_POSTGRESQL_TYPE = """concat_ws('; ', CAST(pg_typeof(coalesce({0}, NULL)) AS text),
  (SELECT 'collate ' || collname || CASE WHEN collisdeterministic THEN '' ELSE '; inexact' END
   FROM pg_collation WHERE oid = to_regcollation(pg_collation_for(CAST({0} AS text)))
     AND collname <> 'default'),
  CASE WHEN getdatabaseencoding() NOT IN ('UTF8', 'LATIN1', 'SQL_ASCII') THEN 'unsortable' END)"""
# Neither says which collation a computed column has.
_SOME_COLLATION = {"duckdb": "collated", "sqlite": "collate built-in"}


class DerivedRelations:
    """What reading a mapping needs to know about one database. Only `describe` and `tables_in` reach it."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._driver = driver = session.driver
        self._dialect = driver.dialect
        self.dialect: str = driver.settings.dialect or driver.location.backend

    def compares_alike(self, column: Column, other: Column | Value | None, operator: str) -> bool:
        """Whether the database's own comparison holds for just the rows for which ours does.

        With None for the other side, it asks about NULL tests. A value that we cannot read acts as NULL for
        us, so a column that may hold one can only be tested for being equal to something readable.
        """
        own = self._dialect.storage(column)
        if other is None:
            return own.guard is None
        sides = [own, self._dialect.storage(other)] if isinstance(other, Column) else [own]
        doubtful = sum(each.guard is not None for each in sides)
        if doubtful > (operator == "eq") or not all(e.comparable and e.value == "{0}" for e in sides):
            return False
        is_order = operator not in ("eq", "ne")
        if is_order and not all(each.collation.ordered for each in sides if each.collation):
            return False
        if isinstance(other, Column):
            return match_exactly(column, other, self._dialect)
        return match_exactly(column, column, self._dialect) and self._dialect.holds(other)

    def tables_in(self, namespace: str, context: Context) -> Mapping[str, Relation]:
        """The tables of any schema, whatever the connector file selects."""
        chosen = {"schema_name": namespace, "include": (), "exclude": ()}
        quiet = Context(timeout=context.time_left(self._session.source))
        with context.stoppable(quiet.cancel):
            catalogue = Catalogue(self._session, self._driver.settings.model_copy(update=chosen), quiet)
            tables = self.in_zone(catalogue.tables())
        quoted = self._driver.compiler.identifier_preparer.quote_identifier
        return {
            # A subquery has no row addresses, which a table without a key would be numbered by.
            name: replace(
                table,
                query=f"SELECT * FROM {quoted(namespace)}.{quoted(name)}",
                namespace=None,
                foreign_keys=(),
                is_view=table.is_view or not table.primary_key,
            )
            for name, table in tables.items()
        }

    def describe(self, name: str, query: str, copied: Mapping[str, Column], context: Context) -> Relation:
        """The query's columns. `copied` has those that are a table's, by their names in lower case.

        Raises a ModelError if the database refuses the query.
        """
        catalogue = Catalogue(self._session, self._driver.settings, context)
        rows = Sql(f"({template_text(query)}\n)")
        self._session.call(lambda link: None, context)
        try:
            described = self._description(rows, context)
            names = [each[0] for each in described]
            if repeated := next((each for each in names if each and names.count(each) > 1), None):
                raise ModelError(f"its SQL query has several columns named `{repeated}`")
            own = [each for each in described if each[0] and each[0].lower() not in copied]
            found = dict(zip((each[0] for each in own), self._types(catalogue, rows, own), strict=True))
        except SourceError as error:
            if error.passing or error.hint:
                raise
            raise ModelError(f"the database refuses its SQL query: {error.reason}") from None
        found |= {each: _nullable(copied[each.lower()].declared) for each in names if each.lower() in copied}
        columns = tuple(declared_column(each, found[each], False) for each in names if each)
        tables = catalogue.completed([Relation(name, columns, is_view=True, query=query)], self._dialect)
        if not tables:
            raise ModelError("its SQL query has no column of a type that can be read")
        return replace(self.in_zone(tables)[name], namespace=None)

    def in_zone(self, tables: Mapping[str, Relation]) -> Mapping[str, Relation]:
        return in_zone(tables, self._driver.settings.timezone is not None, self._dialect)

    def _description(self, rows: Node, context: Context) -> list[Sequence[Any]]:
        text = compile_query(Sql("SELECT * FROM {0} t WHERE 1 = 0", (rows,)), self._driver.compiler).sql

        def ask(link: Link) -> list[Sequence[Any]]:
            link.execute(text, ())
            described: list[Sequence[Any]] = [tuple(each) for each in link.cursor.description]
            link.cursor.fetchall()
            link.done()
            return described

        return self._session.call(ask, context)

    def _types(self, catalogue: Catalogue, rows: Node, described: Sequence[Sequence[Any]]) -> list[str]:
        """The columns' types as the dialect's catalogue would declare them."""
        columns = [Name("t", each[0]) for each in described]

        def about_each(template: str) -> Sequence[Any]:
            """Asks about one row of NULLs, so that the query itself need not run."""
            asked = joined(", ", [Sql(template, (each,)) for each in columns])
            nulls = "(SELECT 1 AS one) o LEFT JOIN (SELECT * FROM {1} q WHERE 1 = 0) t ON 1 = 0"
            return catalogue.ask(Sql(f"SELECT {{0}} FROM {nulls}", (asked, rows)))[0] if columns else ()

        if self.dialect == "postgresql":
            return list(about_each(_POSTGRESQL_TYPE))
        if self.dialect in ("mysql", "mariadb"):
            return list(map(_mysql_type, described, about_each("collation({0})")))
        if self.dialect == "duckdb":
            return [
                f"{_duckdb_type(each)}; {_SOME_COLLATION['duckdb']}" for each in about_each("typeof({0})")
            ]
        if self.dialect == "sqlite":
            from mediator.connectors.sql.dialects.sqlite_catalogue import sampled_form

            forms = (sampled_form(catalogue, Declared(""), each, rows) for each in columns)
            return [f"; as {form}; {_SOME_COLLATION['sqlite']}" for form in forms]
        return [
            f"{_standard(each)}{_sizes(each, _standard(each))}; as {_standard(each)}" for each in described
        ]


def _nullable(declared: str) -> str:
    """An outer join gives NULL whatever the table promises."""
    parsed = Declared.parse(declared)
    return str(replace(parsed, traits=tuple(each for each in parsed.traits if each != NOT_NULL)))


def _standard(described: Sequence[Any]) -> str:
    code = described[1]
    name = str(getattr(code, "__name__", None) or getattr(code, "name", code)).lower().partition("(")[0]
    return _STANDARD_TYPES.get(name, name) or "unnamed"


def _sizes(described: Sequence[Any], name: str) -> str:
    precision, scale = described[4:6]
    return f"({precision},{scale})" if name == "decimal" and precision and (scale or 0) >= 0 else ""


def _mysql_type(described: Sequence[Any], collation: str) -> str:
    if name := _MYSQL_TYPES.get(_standard(described)):
        return name + _sizes(described, name)
    return "varbinary" if collation == "binary" else f"varchar; collate {collation}"


def _duckdb_type(name: str) -> str:
    return "ENUM" if name.startswith("ENUM(") else name.replace("; ", ";")
