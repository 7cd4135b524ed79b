"""DuckDB files, whose results are Arrow already."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

from mediator.connectors.sql.drivers.base import Chunk, Driver, Link, Values

_BATCH_ROWS = 100_000
# Servers are often offline, and an extension is code from elsewhere.
_NO_DOWNLOADS = "SET autoinstall_known_extensions = false"


class DuckdbDriver(Driver):
    paramstyle = "numeric_dollar"

    def connect(self, seconds: float) -> Link:
        import duckdb

        self.certificates()
        connection = duckdb.connect(str(self.existing_file()), read_only=True)
        connection.execute(_NO_DOWNLOADS)
        has_zones = connection.sql("FROM duckdb_settings() WHERE name = 'TimeZone'").fetchall()
        return _Link(connection).set_up(["SET TimeZone = 'UTC'"] if has_zones else [])

    def is_passing(self, error: BaseException, connecting: bool) -> bool:
        return "Could not set lock" in str(error)


class _Link(Link):
    def __init__(self, connection: Any) -> None:
        super().__init__(connection)
        # Its cursors are further connections.
        self.cursor = connection

    def chunks(self, sql: str, values: Values) -> Generator[Chunk, None, None]:
        self.busy = True
        with self.connection.sql(sql, params=values).to_arrow_reader(_BATCH_ROWS) as batches:
            yield from batches
        self.done()
