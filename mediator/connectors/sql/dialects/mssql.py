"""SQL Server 2016 and later.

Every collation ignores trailing spaces and the binary ones order by UTF-16 unit, so texts are equal only when
their lengths are too, and are never ordered there.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import sqlalchemy as sa

from mediator.connectors.sql.dialects.base import STANDARD, Dialect
from mediator.connectors.sql.storage import Collation, Declared, Storage
from mediator.connectors.sql.zones import in_utc
from mediator.logic import types
from mediator.logic.types import Kind, Type

_AS_TEXT = "CAST({0} AS NVARCHAR(MAX))"


class SqlServer(Dialect):
    functions: ClassVar = {
        **STANDARD,
        "count": "count_big({0})",
        "summand": "CAST({0} AS BIGINT)",
        "exact": f"({_AS_TEXT} COLLATE Latin1_General_100_BIN2)",
        "witness": "DATALENGTH({0})",
        "tie_break": f"({_AS_TEXT} COLLATE Latin1_General_100_BIN2)",
        "integer": "CAST({0} AS BIGINT)",
        "double": "CAST({0} AS FLOAT)",
        "mod": "({0} % NULLIF({1}, 0))",
        "date_part": "{1}({0})",
        "integer_text": "CAST({0} AS NVARCHAR(20))",
    }
    casts: ClassVar = {Kind.DATETIME: "DATETIME2(6)", Kind.INSTANT: "DATETIME2(6)", Kind.TIME: "TIME(6)"}
    plain = Collation("exact", exact=True)
    limits = loose_text_keys = nulls_first = True
    no_order = "(SELECT NULL)"
    batch_size = max_list = 1000
    # Of the 2,100 that a request may have, the driver takes a few.
    max_parameters = 2090
    max_tables = max_branches = 250

    def compiler(self, paramstyle: Any) -> sa.Dialect:
        from sqlalchemy.dialects.mssql.base import MSDialect

        dialect = MSDialect(paramstyle=paramstyle)  # type: ignore[no-untyped-call]
        # SQLAlchemy would learn this from a connection.
        dialect._supports_offset_fetch = True
        return dialect

    def stored_as(self, declared: Declared) -> Storage | None:
        own = declared.spelling.lower().partition(" collate ")[2] or "default"
        match declared.name:
            case "char" | "nchar":
                return Storage(types.STRING, "rtrim({0})", collation=Collation(own))
            case "varchar" | "nvarchar":
                return Storage(types.STRING, collation=Collation(own))
            case "text" | "ntext" | "xml":
                return Storage(types.STRING, _AS_TEXT, collation=Collation(own))
            case "uniqueidentifier":
                return Storage(types.STRING, "lower(CAST({0} AS NCHAR(36)))", collation=self.literal)
            case "image" | "timestamp" | "rowversion" | "binary" | "varbinary":
                # Comparing binary values ignores trailing zeros.
                return Storage(types.BINARY, comparable=False)
            case "bit":
                return Storage(types.BOOLEAN)
            case "money" | "smallmoney":
                return Storage(types.decimal_type(4, 15), "CAST({0} AS DECIMAL(19, 4))")
            case "datetime":
                # Its ticks of 1/300 second are shown as milliseconds.
                return Storage(types.DATETIME, "CAST({0} AS DATETIME2(3))")
            case "datetime2" | "smalldatetime":
                return Storage(types.DATETIME, "CAST({0} AS DATETIME2(6))")
            case "datetimeoffset":
                return Storage(types.INSTANT, "CAST(SWITCHOFFSET({0}, 0) AS DATETIME2(6))")
            case "time":
                return Storage(types.TIME, "CAST({0} AS TIME(6))")
        return super().stored_as(declared)

    def adapter(self, of: Type, *, key: bool = False) -> Callable[[Any], Any]:
        return in_utc if of == types.INSTANT else super().adapter(of)
