"""Trino, which compares and orders text by code point."""

from __future__ import annotations

from typing import Any, ClassVar

import sqlalchemy as sa

from mediator.connectors.sql.dialects.base import BOOLEANS, INTEGER_BY_TRYING, LIKE, STANDARD, Dialect
from mediator.connectors.sql.dialects.fetch_first import FetchFirstDialect
from mediator.connectors.sql.storage import Declared, Storage
from mediator.logic import types


class Trino(Dialect):
    functions: ClassVar = {
        **STANDARD,
        **BOOLEANS,
        **LIKE,
        "not_true": "NOT coalesce({0}, false)",
        "integer": "CAST({0} AS BIGINT)",
        "double": "CAST({0} AS DOUBLE)",
        "concat": "({0} || {1})",
        "length": "length({0})",
        "substring": "substr({0}, {1} + 1, {2} - {1})",
        "contains": "strpos({0}, {1}) > 0",
        "startsWith": "starts_with({0}, {1})",
        "date_part": "{1}({0})",
        "integer_text": "CAST({0} AS VARCHAR)",
        "text_integer": INTEGER_BY_TRYING,
    }
    session = ("SET TIME ZONE 'UTC'",)
    literal = Dialect.plain
    limits = True
    nulls_first = False
    batch_size = max_list = 1000
    # The client writes parameters into the statement, whose length is limited to a million characters.
    max_parameters = 5000
    max_tables = max_branches = 100

    def compiler(self, paramstyle: Any) -> sa.Dialect:
        return FetchFirstDialect(paramstyle=paramstyle)

    def stored_as(self, declared: Declared) -> Storage | None:
        match declared.name:
            case "char":
                return Storage(types.STRING, "rtrim(CAST({0} AS VARCHAR), ' ')", collation=self.literal)
            case "timestamp with time zone":
                return Storage(types.INSTANT, "({0} AT TIME ZONE 'UTC')")
        return super().stored_as(declared)
