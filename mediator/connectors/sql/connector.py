"""The connector for SQL databases."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from mediator.algebra.plans import Plan, Scan, Slice, Triples
from mediator.algebra.schema import SourceSchema, Style
from mediator.connectors.context import Context
from mediator.connectors.protocol import Connector, Draft, Prepared, Selection, Statistics, secret_variable
from mediator.connectors.sql import location as locations
from mediator.connectors.sql.catalogue import Catalogue
from mediator.connectors.sql.derived import DerivedRelations
from mediator.connectors.sql.drivers import driver_for
from mediator.connectors.sql.drivers.base import Driver
from mediator.connectors.sql.refinement import in_zone, with_keys
from mediator.connectors.sql.sampling import sampled
from mediator.connectors.sql.session import Session
from mediator.connectors.sql.settings import SqlSettings
from mediator.connectors.sql.statement import Statement, translate
from mediator.connectors.sql.syntax import RefusalError
from mediator.logic.errors import ModelError, SourceError


class SqlConnector(Connector):
    settings_type = SqlSettings
    settings: SqlSettings

    @classmethod
    def recognises(cls, location: str) -> bool:
        return locations.recognised(location)

    @classmethod
    def draft(cls, name: str, location: str, selection: Selection, directory: Path) -> Draft:
        place = locations.parse(name, location, Path.cwd())
        if file := place.file(Path.cwd()):
            if not file.is_file():
                raise SourceError(name, f"there is no file {file}")
            workspace = Path(os.path.abspath(directory))
            place = place.at_file(
                (file.relative_to(workspace) if file.is_relative_to(workspace) else file).as_posix()
            )
        given = {key: value for key, value in place.secrets.items() if not _is_variable(value)}
        url, secrets = place.written({key: secret_variable(name, key) for key in given})
        settings: dict[str, Any] = {"url": url}
        if place.url is None and place.backend != "generic":
            settings["dialect"] = place.backend
        if place.password and _is_variable(place.password):
            settings["password"] = place.password
        elif place.password:
            secrets[secret_variable(name, "password")] = place.password
            settings["password"] = f"${{{secret_variable(name, 'password')}}}"
        chosen = {
            "schema": selection.schema,
            "include": list(selection.include),
            "exclude": list(selection.exclude),
        }
        return Draft(settings | {key: value for key, value in chosen.items() if value}, secrets)

    @cached_property
    def _driver(self) -> Driver:
        return driver_for(self.name, self.settings, self.directory)

    @cached_property
    def _sessions(self) -> tuple[Session, Session]:
        """For most requests, and for large transfers."""
        usual, bulk = Session(self._driver), self._driver.for_large_transfers()
        return usual, usual.through(bulk) if bulk else usual

    def describe(self, context: Context) -> SourceSchema:
        driver, session = self._driver, self._sessions[0]
        catalogue = Catalogue(session, self.settings, context)
        tables = catalogue.tables()
        if not tables:
            catalogue.warn("no table was found; check the database, `schema`, `include` and `exclude`")
        return SourceSchema(Style.TABLES, in_zone(tables, self.settings.timezone is not None, driver.dialect))

    def refine(self, schema: SourceSchema) -> SourceSchema:
        tables = in_zone(schema.relations, self.settings.timezone is not None, self._driver.dialect)
        tables = with_keys(self.name, tables, self.settings.tables)
        return replace(schema, relations=tables, base=self.settings.base)

    def derived_relations(self) -> DerivedRelations:
        return DerivedRelations(self._sessions[0])

    def check(self, context: Context) -> None:
        # A new connection tests the login too.
        session = Session(self._driver)
        session.call(lambda link: None, context)
        session.close()

    def refusal(self, fragment: Plan) -> str | None:
        return self._refusal(fragment, ())

    def takes_keys(self, fragment: Plan, columns: tuple[str, ...]) -> bool:
        # Batches of keys would break up a sorted result.
        is_sorted = isinstance(fragment, Slice) and bool(fragment.order)
        return bool(columns) and not is_sorted and self._refusal(fragment, columns) is None

    def _refusal(self, fragment: Plan, keys: tuple[str, ...]) -> str | None:
        try:
            translate(fragment, keys, 1, self._driver, self.settings.zone)
        except RefusalError as refusal:
            return str(refusal)
        return None

    def statistics(self, leaf: Scan | Triples, context: Context) -> Statistics | None:
        if not isinstance(leaf, Scan):
            return None
        dialect = self._driver.dialect
        # Neither these requests nor the faults that they meet belong to the query.
        quiet = Context(timeout=context.time_left(self.name))

        def run(plan: Plan) -> Iterator[pa.RecordBatch]:
            return self.prepare(plan, ()).run(None, quiet)

        with context.stoppable(quiet.cancel):
            known = dialect.statistics(Catalogue(self._sessions[0], self.settings, quiet), leaf.relation)
            if leaf.relation.is_view or (known and len(known.distinct) == len(leaf.relation.columns)):
                # Even a view's first row may take as long as all of them.
                return known
            return sampled(leaf, known, run, dialect.limits)

    def prepare(
        self, fragment: Plan, key_columns: tuple[str, ...], estimate: float | None = None
    ) -> Prepared:
        try:
            return Statement(fragment, key_columns, self._sessions, (estimate or 0) >= self._driver.many_rows)
        except RefusalError as refusal:
            raise ModelError(f"source `{self.name}` cannot run this: {refusal}") from None

    def close(self) -> None:
        for session in self.__dict__.get("_sessions", ()):
            session.close()


def _is_variable(text: str) -> bool:
    return re.fullmatch(r"\$\{\w+\}", text) is not None
