"""Oracle 12.2 and later, with the character set AL32UTF8."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import sqlalchemy as sa

from mediator.connectors.sql.dialects.base import STANDARD, Dialect
from mediator.connectors.sql.storage import Collation, Declared, Storage
from mediator.connectors.sql.zones import in_utc
from mediator.logic import types
from mediator.logic.types import Kind, Type

# Whole numbers of up to this many digits fit 64 bits.
_INTEGER_DIGITS = 18


class Oracle(Dialect):
    """Its numbers do not overflow at 64 bits and round at 38 digits, so only doubles are computed there."""

    functions: ClassVar = {
        **STANDARD,
        "exact": "TO_CHAR({0})",
        "ordered": "TO_CHAR({0})",
        "double": "TO_BINARY_DOUBLE({0})",
        "date_part": "EXTRACT({1} FROM {0})",
        "integer_text": "TO_CHAR({0})",
    }
    # The driver binds a moment as a DATE, which has no fraction of a second; text keeps it.
    casts: ClassVar = {Kind.DATETIME: "TIMESTAMP", Kind.INSTANT: "TIMESTAMP"}
    session = (
        "ALTER SESSION SET NLS_COMP = BINARY NLS_SORT = BINARY TIME_ZONE = '+00:00' "
        "NLS_TIMESTAMP_FORMAT = 'YYYY-MM-DD HH24:MI:SS.FF6'",
    )
    literal = Dialect.plain
    limits = empty_is_null = True
    nulls_first = False
    row_address = "ROWID"
    batch_size = max_list = 1000
    max_parameters = 32_000
    max_tables = max_branches = 250

    def compiler(self, paramstyle: Any) -> sa.Dialect:
        from sqlalchemy.dialects.oracle.base import OracleDialect

        return OracleDialect(paramstyle=paramstyle)

    def stored_as(self, declared: Declared) -> Storage | None:
        match declared.name:
            case "integer":
                return Storage(types.decimal_type(0, types.MAX_DIGITS))
            case "number":
                of = declared.decimal
                return Storage(types.INTEGER if of.scale == 0 and of.digits <= _INTEGER_DIGITS else of)
            case "float" | "double precision" | "real":
                return Storage(types.decimal_type(None))
            case "binary_float":
                return Storage(types.DOUBLE, comparable=False, single=True)
            case "nvarchar2" | "nchar":
                value = "rtrim({0})" if declared.name == "nchar" else "{0}"
                return Storage(types.STRING, value, collation=Collation("national", exact=True))
            case "clob" | "nclob" | "long":
                return Storage(types.STRING, collation=self.literal, comparable=False)
            case "raw":
                return Storage(types.BINARY)
            case "date":
                return Storage(types.DATETIME)
            case "timestamp with time zone" | "timestamp with local time zone":
                return Storage(types.INSTANT, "SYS_EXTRACT_UTC({0})")
        return super().stored_as(declared)

    def adapter(self, of: Type, *, key: bool = False) -> Callable[[Any], Any]:
        if of in (types.DATETIME, types.INSTANT):
            return lambda value: in_utc(value).isoformat(" ", "microseconds")
        return int if of == types.BOOLEAN else super().adapter(of)

    def places(self, of: Type) -> int:
        return of.scale or 0
