"""A compiler for standard SQL, for databases that SQLAlchemy knows only through other packages."""

from __future__ import annotations

from typing import Any

from sqlalchemy.engine.default import DefaultDialect
from sqlalchemy.sql.compiler import SQLCompiler


class _Compiler(SQLCompiler):
    def limit_clause(self, select: Any, **options: Any) -> str:
        offset = f"\n OFFSET {select._offset:d} ROWS" if select._offset else ""
        return offset + ("" if select._limit is None else f"\n FETCH FIRST {select._limit:d} ROWS ONLY")

    def default_from(self) -> str:
        return self.dialect.one_row  # type: ignore[attr-defined, no-any-return]


class FetchFirstDialect(DefaultDialect):
    statement_compiler = _Compiler
    # The FROM clause of a query that reads no table.
    one_row = ""
