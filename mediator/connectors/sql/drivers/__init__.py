"""How each database is reached. A module, and the package that it needs, is imported only when used."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

from mediator.connectors.sql.dialects import dialect_named
from mediator.connectors.sql.drivers.base import Driver
from mediator.connectors.sql.location import parse
from mediator.connectors.sql.settings import SqlSettings

# By the database and driver in a URL: our module and class. SQLAlchemy's own dialects serve all others.
_DIRECT = {
    **dict.fromkeys([("sqlite", ""), ("sqlite", "pysqlite")], ("sqlite", "SqliteDriver")),
    **dict.fromkeys([("postgresql", ""), ("postgresql", "psycopg")], ("postgresql", "PsycopgDriver")),
    **dict.fromkeys([("mysql", ""), ("mysql", "pymysql")], ("mysql", "PyMysqlDriver")),
    **dict.fromkeys([("mariadb", ""), ("mariadb", "pymysql")], ("mysql", "PyMysqlDriver")),
    ("duckdb", ""): ("duckdb", "DuckdbDriver"),
}


def driver_for(source: str, settings: SqlSettings, directory: Path) -> Driver:
    location = parse(source, settings.url, directory)
    backend = location.backend
    if location.driver == "pyodbc" or (backend, location.driver) == ("mssql", ""):
        module, class_name = "odbc", "OdbcDriver"
    else:
        module, class_name = _DIRECT.get((backend, location.driver), ("alchemy", "AlchemyDriver"))
    driver: type[Driver] = getattr(import_module(f"{__name__}.{module}"), class_name)
    return driver(source, settings, directory, location, dialect_named(settings.dialect or backend))
