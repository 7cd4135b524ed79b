"""Db2 11.1 and later.

Comparisons pad text with spaces and follow the database's collation, so equal texts must also have the same
bytes, and text is never ordered there.
"""

from __future__ import annotations

from typing import Any, ClassVar

import sqlalchemy as sa

from mediator.connectors.sql.dialects.base import STANDARD, Dialect
from mediator.connectors.sql.dialects.fetch_first import FetchFirstDialect
from mediator.connectors.sql.storage import Collation, Declared, Storage
from mediator.logic import types
from mediator.logic.types import Kind


class Db2(Dialect):
    functions: ClassVar = {
        **STANDARD,
        "count": "count_big({0})",
        "summand": "BIGINT({0})",
        "witness": "HEX({0})",
        "integer": "BIGINT({0})",
        "double": "DOUBLE({0})",
        "date_part": "{1}({0})",
        "integer_text": "VARCHAR({0})",
    }
    casts: ClassVar = {
        Kind.STRING: "VARCHAR(16336)",
        Kind.INTEGER: "BIGINT",
        Kind.DECIMAL: "DECIMAL(31, {})",
        Kind.DOUBLE: "DOUBLE",
        Kind.DATE: "DATE",
        Kind.TIME: "TIME",
        Kind.DATETIME: "TIMESTAMP",
        Kind.INSTANT: "TIMESTAMP",
    }
    literal = plain = Collation("default", exact=True)
    limits = loose_text_keys = wide_binds = True
    nulls_first = False
    batch_size = max_list = 1000
    max_parameters = 32_000
    max_tables = max_branches = 225
    max_digits = max_scale = 31

    def compiler(self, paramstyle: Any) -> sa.Dialect:
        dialect = FetchFirstDialect(paramstyle=paramstyle)
        dialect.one_row = " FROM SYSIBM.SYSDUMMY1"
        return dialect

    def stored_as(self, declared: Declared) -> Storage | None:
        if declared.name in ("clob", "dbclob", "long varchar", "xml"):
            return Storage(types.STRING, collation=self.literal, comparable=False)
        return super().stored_as(declared)
