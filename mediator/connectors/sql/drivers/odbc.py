"""Any database through pyodbc."""

from __future__ import annotations

import copy
import math
import re
import struct
from collections import defaultdict
from collections.abc import Generator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import Any

import sqlalchemy as sa

from mediator.algebra.schema import Column, ForeignKey, Relation
from mediator.connectors.sql.catalogue import Catalogue, declared_column
from mediator.connectors.sql.drivers.base import Chunk, Driver, Link, Values
from mediator.connectors.sql.location import odbc_attributes, odbc_string
from mediator.logic.errors import SourceError

_DATETIMEOFFSET = -155
_PASSING_STATES = ("08", "40", "57P")
_USUAL_DRIVERS = {
    "postgresql": "PostgreSQL Unicode",
    "sqlite": "SQLite3",
    "mssql": "ODBC Driver 18 for SQL Server",
}
# These drivers guess types from a first row, or bend what ODBC's types cannot hold; text passes unharmed.
_TRANSPORTS = {"postgresql": "CAST({0} AS text)", "sqlite": "quote({0})"}
# Without these they read a whole result into memory.
_STREAMING = {"postgresql": {"UseDeclareFetch": "1", "Fetch": "8192"}, "sqlite": {"StepAPI": "1"}}
_MANY_ROWS = 100_000
# ODBC's type codes, by the standard type that they stand for.
_TYPE_CODES = {
    "char": (1, -8),
    "varchar": (12, -9),
    "clob": (-1, -10),
    "decimal": (2, 3),
    "integer": (4, 5, -5, -6),
    "double": (6, 8),
    "real": (7,),
    "boolean": (-7,),
    "date": (9, 91),
    "time": (10, 92),
    "timestamp": (11, 93),
    "varbinary": (-2, -3),
    "blob": (-4,),
}


class OdbcDriver(Driver):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._backend = self.settings.dialect or self.location.backend
        self.transport = _TRANSPORTS.get(self._backend, "{0}")
        self.packs = self._backend in _TRANSPORTS
        self._streaming = _STREAMING["sqlite"] if self._backend == "sqlite" else {}
        self.many_rows = _MANY_ROWS if self._backend == "postgresql" else math.inf

    def for_large_transfers(self) -> Driver | None:
        """PostgreSQL's driver streams only through a cursor, which costs the query its parallel plan."""
        if self._backend != "postgresql":
            return None
        driver = copy.copy(self)
        driver._streaming = _STREAMING["postgresql"]
        return driver

    def connect(self, seconds: float) -> Link:
        try:
            import pyodbc
        except ImportError:
            raise SourceError(
                self.source, "ODBC is not installed", "install unixODBC and the database's driver"
            ) from None
        # Our own pool knows which connections were interrupted.
        pyodbc.pooling = False
        self.certificates()
        connection = pyodbc.connect(
            odbc_string(self._attributes()), autocommit=True, readonly=True, timeout=math.ceil(seconds)
        )
        narrow = self.settings.encoding or ("utf-8" if self._backend in _TRANSPORTS else None)
        if narrow:
            connection.setencoding(narrow, pyodbc.SQL_CHAR)
            connection.setdecoding(pyodbc.SQL_CHAR, narrow, pyodbc.SQL_CHAR)
            connection.setdecoding(pyodbc.SQL_WCHAR, narrow, pyodbc.SQL_CHAR)
        if wide := self.settings.wide_encoding:
            connection.setdecoding(pyodbc.SQL_WCHAR, wide, pyodbc.SQL_WCHAR)
            connection.setdecoding(pyodbc.SQL_WMETADATA, wide, pyodbc.SQL_WCHAR)
            if not self.settings.encoding:
                connection.setencoding(wide, pyodbc.SQL_WCHAR)
        connection.add_output_converter(_DATETIMEOFFSET, read_datetimeoffset)
        return (_QuotingLink if self._backend == "sqlite" else Link)(connection).set_up(self.dialect.session)

    def _attributes(self) -> dict[str, str]:
        url, attributes = self.location.url, dict(self.location.attributes)
        if url and isinstance(whole := url.query.get("odbc_connect"), str):
            attributes = odbc_attributes(whole)
        elif url:
            options = {key: str(value) for key, value in url.query.items()}
            driver = next((options.pop(key) for key in list(options) if key.lower() == "driver"), None)
            if url.host and not (url.database or driver):
                place = {"DSN": url.host}
            else:
                server, port = (
                    (f"{url.host},{url.port}", None)
                    if self._backend == "mssql" and url.port
                    else (url.host, url.port)
                )
                parts = {
                    "Driver": driver or _USUAL_DRIVERS.get(self._backend),
                    "Server": server,
                    "Port": port,
                    "Database": url.database,
                }
                place = {key: str(value) for key, value in parts.items() if value}
            attributes = place | ({"UID": url.username} if url.username else {}) | options
        if self._backend == "sqlite":
            if self.location.file(self.directory):
                attributes = {key: value for key, value in attributes.items() if key.lower() != "database"}
                attributes["Database"] = str(self.existing_file())
            attributes["NoCreat"] = "1"
        if self._backend == "postgresql":
            attributes["LFConversion"] = "0"
        return attributes | self._streaming | ({"PWD": self.password} if self.password else {})

    def reflect(self, link: Link, catalogue: Catalogue) -> list[Relation]:
        return (
            super().reflect(link, catalogue)
            if self._backend == "mssql"
            else _listed(link.connection.cursor(), catalogue)
        )

    def alchemy_url(self) -> sa.URL:
        return sa.URL.create("mssql+pyodbc", query={"odbc_connect": "DSN=given"})

    def is_passing(self, error: BaseException, connecting: bool) -> bool:
        refused = re.search(r"password|authentication|login failed|does not exist", str(error), re.IGNORECASE)
        return bool(error.args) and str(error.args[0]).startswith(_PASSING_STATES) and not refused


class _QuotingLink(Link):
    """Values come as SQLite's literals, which tell their types."""

    def chunks(self, sql: str, values: Values) -> Generator[Chunk, None, None]:
        for rows in super().chunks(sql, values):
            yield [tuple(map(_unquoted, row)) for row in rows]


def _unquoted(literal: Any) -> Any:
    if not isinstance(literal, str):
        return literal
    if literal[0] == "'":
        return literal[1:-1].replace("''", "'")
    if literal[0] == "X":
        return bytes.fromhex(literal[2:-1])
    return None if literal == "NULL" else int(literal) if literal.lstrip("-").isdigit() else float(literal)


def read_datetimeoffset(raw: bytes | None) -> datetime | None:
    """SQL Server's SQL_SS_TIMESTAMPOFFSET_STRUCT."""
    if raw is None:
        return None
    year, month, day, hour, minute, second, nanoseconds, hours, minutes = struct.unpack("<6hI2h", raw)
    zone = timezone(timedelta(hours=hours, minutes=minutes))
    return datetime(year, month, day, hour, minute, second, nanoseconds // 1000, zone)


def _listed(cursor: Any, catalogue: Catalogue) -> list[Relation]:
    """The tables as ODBC's catalogue functions give them. They cannot tell which indexes are partial."""
    import pyodbc

    found: dict[str, Relation] = {}
    for _, schema, name, kind, remark, *_ in cursor.tables(schema=catalogue.schema).fetchall():
        if kind in ("TABLE", "VIEW") and catalogue.wanted(name) and name not in found:
            place = {"table": name, "schema": schema or None}
            try:
                # The name is taken as a pattern.
                columns = tuple(_column(row) for row in cursor.columns(**place).fetchall() if row[2] == name)
            except pyodbc.Error as error:
                catalogue.warn(f"`{name}` is left out: {error.args[-1]}")
                continue
            primary: tuple[str, ...] = ()
            references: defaultdict[tuple[str, str], list[Sequence[Any]]] = defaultdict(list)
            # Not every driver knows keys.
            with suppress(pyodbc.Error):
                primary = tuple(row[3] for row in sorted(cursor.primaryKeys(**place), key=lambda row: row[4]))
                for row in cursor.foreignKeys(foreignTable=name, foreignSchema=schema or None).fetchall():
                    references[row[2], row[11] or row[7]].append(row)
            keys = tuple(
                ForeignKey(
                    tuple(row[7] for row in rows), target, tuple(row[3] for row in rows), enforced=False
                )
                for (target, _), rows in references.items()
            )
            found[name] = Relation(
                name, columns, primary, (), keys, is_view=kind == "VIEW", comment=remark or None
            )
    return list(found.values())


def _column(row: Sequence[Any]) -> Column:
    name, code, spelling, size, _, scale, _, nullable, remark = row[3:12]
    standard = next((standard for standard, codes in _TYPE_CODES.items() if code in codes), None)
    sizes = f"({size},{scale})" if standard == "decimal" and size and scale is not None else ""
    return declared_column(
        name, spelling + sizes + (f"; as {standard}" if standard else ""), not nullable, remark
    )
