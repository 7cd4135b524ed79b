"""SQLite files through Python's own driver."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Generator
from functools import partial
from itertools import islice
from pathlib import Path

from mediator.connectors.sql.drivers.base import Chunk, Driver, Link, Values

# Waiting for a writer's lock cannot be interrupted, so it is kept short and tried again.
_LOCK_SECONDS = 2.0
_PASSING = frozenset({sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED})


class SqliteDriver(Driver):
    def connect(self, seconds: float) -> Link:
        self.certificates()
        path = self.existing_file()
        connection = sqlite3.connect(
            f"{path.as_uri()}?mode=ro",
            min(seconds, _LOCK_SECONDS),
            uri=True,
            check_same_thread=False,
            isolation_level=None,
        )
        # Opening reads nothing, and so would not notice a file that is no database.
        return _Link(connection, path).set_up((*self.dialect.session, "PRAGMA schema_version"))

    def is_passing(self, error: BaseException, connecting: bool) -> bool:
        return isinstance(error, OSError) or getattr(error, "sqlite_errorcode", 0) & 0xFF in _PASSING


class _Link(Link):
    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        super().__init__(connection)
        self._path = str(path)
        self._inode = path.stat().st_ino

    def execute(self, sql: str, values: Values) -> None:
        if os.stat(self._path).st_ino != self._inode:
            raise OSError("its file was replaced")
        super().execute(sql, values)

    def chunks(self, sql: str, values: Values) -> Generator[Chunk, None, None]:
        count = 0
        try:
            for rows in super().chunks(sql, values):
                count += len(rows)
                yield rows
        except sqlite3.OperationalError as error:
            if not str(error).startswith("Could not decode"):
                raise
            # Go on more slowly, with broken text marked so that the reader counts it.
            self.connection.text_factory = partial(str, encoding="utf-8", errors="surrogateescape")
            self.execute(sql, values)
            next(islice(self.cursor, count, count), None)
            yield from self.fetched(self.cursor.fetchmany)

    def close(self) -> None:
        # An open cursor would keep its lock on the file.
        if self.cursor:
            self.cursor.close()
        super().close()
