"""The keys of a SQL source's connector file."""

from __future__ import annotations

import codecs
import re
from datetime import UTC, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator

from mediator.connectors.protocol import SourceSettings

DialectName = Literal[
    "sqlite", "postgresql", "mariadb", "mysql", "duckdb", "mssql", "oracle", "db2", "trino", "generic"
]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class DeclaredForeignKey(_Part):
    columns: tuple[str, ...] = Field(min_length=1)
    target: str
    target_columns: tuple[str, ...] = Field((), description="The target's primary key, unless given.")


class DeclaredKeys(_Part):
    """What the author promises about a table or view, beyond its catalogue."""

    primary_key: tuple[str, ...] = ()
    unique: tuple[tuple[str, ...], ...] = ()
    foreign_keys: tuple[DeclaredForeignKey, ...] = ()


class SqlSettings(SourceSettings):
    password: SecretStr | None = Field(None, description="Used in place of one in the URL.")
    dialect: DialectName | None = Field(None, description="The database, where the URL does not tell.")
    schema_name: str | None = Field(None, alias="schema", description="The schema to read.")
    include: tuple[str, ...] = Field((), description="Patterns for the tables to read; none means all.")
    exclude: tuple[str, ...] = Field((), description="Patterns for the tables to leave out.")
    timezone: str | None = Field(None, description="The zone of timestamps that have none.")
    batch_size: int | None = Field(None, ge=1, description="The most keys in one request.")
    encoding: str | None = Field(None, description="How an ODBC driver encodes narrow text.")
    wide_encoding: str | None = Field(None, description="How an ODBC driver encodes wide text.")
    ca_file: str | None = Field(None, description="The certificates that the server's must lead to.")
    client_certificate: str | None = Field(None, description="A certificate to log in with.")
    client_key: str | None = Field(None, description="Its private key, if in a file of its own.")
    base: str | None = Field(None, description="The base IRI of its Direct Mapping and of R2RML mappings.")
    tables: dict[str, DeclaredKeys] = Field({}, description="Keys that the catalogue lacks.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            _zone(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("not a time zone such as `Europe/Berlin` or `UTC`") from None
        return name

    @field_validator("base")
    @classmethod
    def _whole_iri(cls, base: str | None) -> str | None:
        if base is not None and not re.fullmatch(r'[A-Za-z][A-Za-z0-9+.-]*:[^\s<>"{}|\\^`#]*[/:]', base):
            raise ValueError("not a whole IRI that ends in `/` or `:`, such as `https://example.org/crm/`")
        return base

    @field_validator("encoding", "wide_encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name) and name
        except LookupError:
            raise ValueError("not an encoding such as `utf-8` or `cp1252`") from None

    @property
    def zone(self) -> tzinfo | None:
        return _zone(self.timezone)


def _zone(name: str | None) -> tzinfo | None:
    return None if name is None else UTC if name in ("UTC", "Etc/UTC") else ZoneInfo(name)
