"""The DuckDB database in which local work runs. It is opened when a plan first needs it."""

from __future__ import annotations

import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any
from uuid import uuid4

import pyarrow as pa

from mediator.algebra.arrow import to_rows
from mediator.algebra.plans import Columns, Table
from mediator.builtins import DuckSql, literal, model_error, sql_type
from mediator.connectors.context import Context
from mediator.logic.errors import CancelledError, LimitError, ModelError

# So few values are written into the statement; making a table of them would cost more.
_INLINE_VALUES = 120


@dataclass(frozen=True)
class Relation:
    """Rows at hand, as SQL for a FROM clause. Columns go by position: `c0`, `c1`, or one `c0` for none.

    Names would not do, since DuckDB ignores their case and variables do not.
    """

    sql: str
    rows: int


def column_definitions(columns: Columns) -> str:
    return ", ".join(f"c{index} {sql_type(of)}" for index, of in enumerate(columns.values())) or "c0 BOOLEAN"


def no_rows(columns: Columns) -> Relation:
    values = ", ".join(f"{literal(None, of)} AS c{index}" for index, of in enumerate(columns.values()))
    return Relation(f"(SELECT {values or 'true AS c0'} WHERE false)", 0)


def inline(data: pa.Table, columns: Columns) -> Relation | None:
    if not data.num_rows:
        return no_rows(columns)
    if data.num_rows * max(1, len(columns)) > _INLINE_VALUES or data.nbytes > 64 * _INLINE_VALUES:
        return None
    rows = (", ".join(map(literal, row, columns.values())) or "true" for row in to_rows(data, columns))
    names = ", ".join(f"c{index}" for index in range(max(1, len(columns))))
    return Relation(f"(SELECT * FROM (VALUES ({'), ('.join(rows)})) v({names}))", data.num_rows)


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
        import duckdb

        self._spill.mkdir(mode=0o700)
        weakref.finalize(self, shutil.rmtree, self._spill, ignore_errors=True)
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": str(self._spill),
            **({"memory_limit": self._memory} if self._memory else {}),
        }
        try:
            connection = duckdb.connect(config=settings)
        except duckdb.Error as error:
            raise ModelError(
                f"local work cannot start with the memory limit {self._memory}: {error}"
            ) from None
        connection.execute("SET GLOBAL TimeZone = 'UTC'; SET GLOBAL max_expression_depth = 100000")
        return connection

    def new_name(self) -> str:
        return f"r{next(self._numbers)}"

    @contextmanager
    def cursor(self, context: Context | None = None, incoming: pa.Table | None = None) -> Iterator[Any]:
        """A connection for one thread. Cancelling the context interrupts it. `incoming` can be read once."""
        import duckdb

        with self._lock:
            cursor = self._idle.pop() if self._idle else self._connection.cursor()
        try:
            with (context or Context()).stoppable(cursor.interrupt):
                if incoming is not None:
                    # A bare stream spares DuckDB the import of pyarrow's dataset layer.
                    named = incoming.rename_columns([f"c{index}" for index in range(incoming.num_columns)])
                    cursor.register("incoming", named.__arrow_c_stream__())
                yield cursor
        except (duckdb.Error, OSError, pa.ArrowException, RuntimeError) as error:
            if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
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
