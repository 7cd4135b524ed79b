"""The DuckDB database in which local work runs. It is opened when a plan first needs it."""

from __future__ import annotations

import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any
from uuid import uuid4

import pyarrow as pa

from mediator.algebra.plans import Table
from mediator.builtins import DuckSql, model_error
from mediator.builtins.duck import (
    Held,
    Relation,
    column_definitions,
    inline,
    is_ctrl_c,
    no_rows,
    offer,
    open_duckdb,
)
from mediator.builtins.interrupts import stopped_by_ctrl_c
from mediator.connectors.context import Context
from mediator.logic.errors import CancelledError, LimitError

__all__ = ["Database", "Held", "Relation", "column_definitions", "inline", "no_rows"]


class Database:
    def __init__(self, memory: str | None) -> None:
        self.sql = DuckSql(lambda: self._connection)
        self._memory = memory
        self._opened: Any = None
        self._idle: list[Any] = []
        self._lock = threading.RLock()
        self._numbers = count(1)
        self._spill = Path(tempfile.gettempdir()) / f"mediator-{uuid4().hex}"
        self._tables: dict[int, Relation] = {}
        self._unused: list[str] = []

    @property
    def _connection(self) -> Any:
        with self._lock:
            if self._opened is None:
                self._opened = self._open()
            return self._opened

    def _open(self) -> Any:
        self._spill.mkdir(mode=0o700)
        weakref.finalize(self, shutil.rmtree, self._spill, ignore_errors=True)
        return open_duckdb(self._memory, self._spill)

    def new_name(self) -> str:
        return f"r{next(self._numbers)}"

    @contextmanager
    def cursor(self, context: Context | None = None, incoming: pa.Table | None = None) -> Iterator[Any]:
        """A connection for one thread. Cancelling the context interrupts it. `incoming` can be read once."""
        import duckdb

        with self._lock:
            cursor = self._idle.pop() if self._idle else self._connection.cursor()
        try:
            with (context or Context()).stoppable(cursor.interrupt), stopped_by_ctrl_c(cursor.interrupt):
                if incoming is not None:
                    offer(cursor, incoming)
                yield cursor
        except (duckdb.Error, OSError, pa.ArrowException, RuntimeError) as error:
            if is_ctrl_c(error):
                cursor.interrupt()  # The other threads are still at the statement.
                raise KeyboardInterrupt from None
            if context is not None and context.cancelled:
                raise CancelledError("the query was cancelled") from None
            if isinstance(error, duckdb.OutOfMemoryException):
                raise LimitError(
                    "the query needs more memory", hint="raise `memory` under [limits]"
                ) from None
            if known := model_error(error):
                raise known from None
            raise
        else:
            self._idle.append(cursor)

    def append(self, name: str, data: pa.Table, context: Context | None = None) -> None:
        with self.cursor(context, data) as cursor:
            cursor.execute(f"INSERT INTO {name} SELECT * FROM incoming")

    def table(self, plan: Table) -> Relation:
        """The model's rows. They are copied in once, and dropped when no plan has them any more."""
        key = id(plan.data)
        with self._lock:
            if key not in self._tables:
                relation = inline(plan.data, plan.columns)
                name = None if relation else self.new_name()
                if name is not None:
                    with self.cursor() as cursor:
                        cursor.execute(f"CREATE TABLE {name} ({column_definitions(plan.columns)})")
                    self.append(name, plan.data)
                self._tables[key] = relation or Relation(str(name), plan.data.num_rows)
                weakref.finalize(plan.data, _forget, self._tables, key, self._unused, name)
            return self._tables[key]

    def has_table(self, plan: Table) -> bool:
        return id(plan.data) in self._tables

    def drop(self, names: list[str]) -> None:
        with self._lock:
            names = [*names, *(self._unused.pop() for _ in range(len(self._unused)))]
            if not names or self._opened is None:
                return
        with self.cursor() as cursor:
            cursor.execute("; ".join(f"DROP TABLE IF EXISTS {name}" for name in names))

    def close(self) -> None:
        with self._lock:
            if self._opened is not None:
                self._opened.close()
                shutil.rmtree(self._spill, ignore_errors=True)
            self._opened, self._idle = None, []
            self._tables.clear()
            self.sql = DuckSql(lambda: self._connection)


def _forget(tables: dict[int, Relation], key: int, unused: list[str], name: str | None) -> None:
    tables.pop(key, None)
    unused.extend([name] if name else [])
