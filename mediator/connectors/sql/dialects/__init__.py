"""What each database's SQL means. A module is imported only when a source needs it."""

from __future__ import annotations

from functools import cache
from importlib import import_module

from mediator.connectors.sql.dialects.base import Dialect

# By SQLAlchemy's name for the database: our module and class.
_KNOWN = {
    "sqlite": ("sqlite", "Sqlite"),
    "postgresql": ("postgresql", "Postgresql"),
    "mariadb": ("mysql", "Mariadb"),
    "mysql": ("mysql", "Mysql"),
    "duckdb": ("duckdb", "Duckdb"),
    "mssql": ("mssql", "SqlServer"),
    "oracle": ("oracle", "Oracle"),
    "db2": ("db2", "Db2"),
    "ibm_db_sa": ("db2", "Db2"),
    "trino": ("trino", "Trino"),
}


@cache
def dialect_named(name: str) -> Dialect:
    """The cautious default for a database that is not known."""
    if name not in _KNOWN:
        return Dialect()
    module, class_name = _KNOWN[name]
    dialect: Dialect = getattr(import_module(f"{__name__}.{module}"), class_name)()
    return dialect
