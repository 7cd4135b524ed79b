"""Where a database is: a URL, the path of a file, or an ODBC connection string."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote, quote_plus

from sqlalchemy.engine import URL, make_url
from sqlalchemy.exc import ArgumentError

from mediator.logic.errors import ModelError

FILE_DATABASES = ("sqlite", "duckdb")
_SUFFIXES = {
    ".sqlite": "sqlite",
    ".sqlite3": "sqlite",
    ".db": "sqlite",
    ".duckdb": "duckdb",
    ".ddb": "duckdb",
}
_SCHEME = re.compile(r"([A-Za-z][\w+]*)://")
_NOT_DATABASES = frozenset({"http", "https", "file", "ftp", "s3"})
_ODBC = re.compile(r"(?:^|;)\s*(?:driver|dsn|filedsn)\s*=", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"\s*([^=;]+?)\s*=\s*(?:\{((?:[^}]|\}\})*)\}\s*|([^;]*))(?:;|$)")
_PASSWORD_KEYS = ("password", "pwd", "passwd")
_SECRET_KEY = re.compile("password|pwd|secret|token", re.IGNORECASE)
_ODBC_DRIVERS = {
    "psql|postgres": "postgresql",
    "sqlite": "sqlite",
    "sql server|msodbc|freetds": "mssql",
    "maria": "mariadb",
    "mysql": "mysql",
    "oracle": "oracle",
    "db2": "db2",
    "trino": "trino",
}


@dataclass(frozen=True, repr=False)
class Location:
    """Exactly one of `url` and `attributes` says where; neither holds the password."""

    url: URL | None
    attributes: dict[str, str]
    password: str | None = None

    @property
    def backend(self) -> str:
        if self.url:
            return self.url.get_backend_name()
        driver = self.attribute("driver") or ""
        if not driver and (name := self.attribute("dsn")):
            with suppress(ImportError):
                import pyodbc

                driver = pyodbc.dataSources().get(name, "")
        return next(
            (name for words, name in _ODBC_DRIVERS.items() if re.search(words, driver.lower())), "generic"
        )

    @property
    def driver(self) -> str:
        """The driver that the URL names, if it does."""
        return self.url.drivername.partition("+")[2] if self.url else "pyodbc"

    @property
    def secrets(self) -> dict[str, str]:
        """The options beside the password that must not be shown."""
        options = self.url.query if self.url else self.attributes
        return {key: str(value) for key, value in options.items() if _SECRET_KEY.search(key)}

    def attribute(self, name: str) -> str | None:
        return next((value for key, value in self.attributes.items() if key.lower() == name), None)

    def file(self, directory: Path) -> Path | None:
        """The file of a database that is one."""
        if self.backend not in FILE_DATABASES:
            return None
        path = self.url.database if self.url else self.attribute("database")
        return Path(os.path.abspath(directory / os.path.expanduser(path))) if path else None

    def at_file(self, path: str) -> Location:
        if self.url:
            return replace(self, url=self.url.set(database=path))
        moved = {key: path if key.lower() == "database" else value for key, value in self.attributes.items()}
        return replace(self, attributes=moved)

    def written(self, variables: dict[str, str]) -> tuple[str, dict[str, str]]:
        """The text for a connector file, with these variables for `secrets`; and their values."""
        marks = {key: f"${{{variable}}}" for key, variable in variables.items()}
        if self.url is None:
            public = odbc_string({key: value for key, value in self.attributes.items() if key not in marks})
            values = {variables[key]: odbc_value(value) for key, value in self.secrets.items()}
            return public + "".join(f";{key}={mark}" for key, mark in marks.items()), values
        url = self.url.difference_update_query(marks)
        text = url.render_as_string(hide_password=False)
        # A variable that the user wrote must stay one.
        text = re.sub(r"(?:\$|%24)%7B(\w+)%7D", r"${\1}", text)
        for key, mark in marks.items():
            text += f"{'&' if '?' in text else '?'}{quote_plus(key)}={mark}"
        return text, {variables[key]: quote_plus(value) for key, value in self.secrets.items()}


def recognised(text: str) -> bool:
    if scheme := _SCHEME.match(text):
        return scheme.group(1).lower() not in _NOT_DATABASES
    return bool(_ODBC.search(text)) or _file_kind(Path(text)) is not None


def parse(source: str, text: str, directory: Path) -> Location:
    if not _SCHEME.match(text):
        if _ODBC.search(text):
            return _odbc(text)
        return Location(URL.create(_file_kind(directory / text) or "sqlite", database=text), {})
    try:
        url = make_url(_with_plain_separators(text))
    except (ArgumentError, ValueError):
        # Their messages quote the URL.
        hint = "it should look like postgresql://user:password@host:5432/database"
        raise ModelError(f"the URL of source `{source}` cannot be read", hint=hint) from None
    scheme = re.sub(r"^postgres\b", "postgresql", url.drivername.lower())
    if isinstance(inner := url.query.get("odbc_connect"), str):
        found = _odbc(inner)
        url = url.update_query_dict({"odbc_connect": odbc_string(found.attributes)})
        in_query = found.password
    else:
        keys = [key for key in url.query if key.lower() in _PASSWORD_KEYS]
        in_query = str(url.query[keys[0]]) if keys else None
        url = url.difference_update_query(keys)
    bare = URL.create(scheme, url.username, None, url.host, url.port, url.database, url.query)
    return Location(bare, {}, url.password or in_query)


def odbc_attributes(text: str) -> dict[str, str]:
    return {
        key: braced.replace("}}", "}") or plain.strip() for key, braced, plain in _ATTRIBUTE.findall(text)
    }


def odbc_string(attributes: dict[str, str]) -> str:
    return ";".join(f"{key}={odbc_value(value)}" for key, value in attributes.items())


def odbc_value(value: str) -> str:
    # Some drivers do not take braces off, so they are only used where they must be.
    plain = value == value.strip() and not re.search(r"[;{}]", re.sub(r"\$\{\w+\}", "", value))
    return value if plain else "{" + value.replace("}", "}}") + "}"


def _odbc(text: str) -> Location:
    attributes = odbc_attributes(text)
    passwords = [attributes.pop(key) for key in list(attributes) if key.lower() in _PASSWORD_KEYS]
    return Location(None, attributes, passwords[0] if passwords else None)


def _with_plain_separators(text: str) -> str:
    """Escapes each `@` but the one before the host, so that no part of a password is taken for the host."""
    scheme, _, rest = text.partition("://")
    if "@" not in rest:
        return text
    if re.match(r"/|[^:/@]*(:\d*)?(/[^?@]*)?\?\w+=", rest):
        return f"{scheme}://{rest.replace('@', '%40')}"
    options = re.compile(r"\?\w+=").search(rest, rest.index("@"))
    cut = rest.rindex("@", 0, options.start() if options else len(rest))
    login, host = (part.replace("@", quote("@")) for part in (rest[:cut], rest[cut + 1 :]))
    return f"{scheme}://{login}@{host}"


def _file_kind(path: Path) -> str | None:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(16)
            if start == b"SQLite format 3\0" or start[8:12] == b"DUCK":
                return "sqlite" if start.startswith(b"SQLite") else "duckdb"
    return _SUFFIXES.get(path.suffix.lower())
