"""`mappings/NAME.r2rml.ttl`: read against the schema of source NAME, to which it may add relations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mediator.algebra.schema import Column, Relation, SourceSchema, Style
from mediator.connectors.context import Context
from mediator.connectors.protocol import Connector, Source
from mediator.logic.errors import MediatorError, ModelError, SourceError, did_you_mean
from mediator.logic.names import Names
from mediator.logic.rules import Document
from mediator.logic.values import Value
from mediator.workspace.documents import Reading
from mediator.workspace.layout import File, mapped_source
from mediator.workspace.ontology import keep_parsed, kept_schema, statements_of
from mediator.workspace.sources import Sources, Unusable

if TYPE_CHECKING:
    from mediator.connectors.sql.derived import DerivedRelations


@dataclass(frozen=True, eq=False)
class Mapped:
    """What came of the mappings over one source."""

    readings: Mapping[File, Reading]
    # The source as its own files give it, and with the mappings' derived relations.
    plain: Source | None = None
    source: Source | None = None

    @property
    def awaits_source(self) -> bool:
        return any(isinstance(each.fault, SourceError) for each in self.readings.values())


class _Database:
    """The source as `languages.r2rml` asks about it."""

    def __init__(self, source: Source, known: Mapping[str, Relation], context: Context) -> None:
        from mediator.connectors.sql import SqlConnector

        self._connector = connector = source.connector
        real = connector.offline or connector.fail() if isinstance(connector, Unusable) else connector
        if not isinstance(real, SqlConnector):
            raise ModelError(f"R2RML maps SQL databases, and source `{source.name}` is none")
        self._sql = real.derived_relations()
        self._context = context
        self.name = source.name
        self.dialect = self._sql.dialect
        self.relations = source.schema.relations
        self.known = dict(self._sql.in_zone(known))
        self.used: dict[str, Relation] = {}
        self._namespaces: dict[str, Mapping[str, Relation]] = {}

    @cached_property
    def _online(self) -> DerivedRelations:
        if isinstance(self._connector, Unusable):
            raise SourceError(self.name, str(self._connector.fault))
        return self._sql

    def compares_alike(self, column: Column, other: Column | Value | None, operator: str) -> bool:
        return self._sql.compares_alike(column, other, operator)

    def derived(self, name: str, find: Callable[[], Relation]) -> Relation:
        if name not in self.known:
            self.known[name] = find()
        return self.promise(self.known[name])

    def promise(self, relation: Relation) -> Relation:
        self.used[relation.name] = relation
        return relation

    def tables_in(self, namespace: str) -> Mapping[str, Relation]:
        if namespace not in self._namespaces:
            self._namespaces[namespace] = self._online.tables_in(namespace, self._context)
        return self._namespaces[namespace]

    def describe(self, name: str, query: str, copied: Mapping[str, Column]) -> Relation:
        return self._online.describe(name, query, copied, self._context)


def read_mappings(
    files: Iterable[File], sources: Sources, names: Names, directory: Path, previous: Mapping[str, Mapped]
) -> dict[str, Mapped]:
    by_source: dict[str, list[File]] = {}
    for file in files:
        by_source.setdefault(mapped_source(file.name) or "", []).append(file)
    return {
        name: _mapped(name, own, sources, names, directory, previous.get(name))
        for name, own in by_source.items()
    }


def with_derived(
    name: str, schema: SourceSchema, connector: Connector, directory: Path, context: Context
) -> SourceSchema:
    """A newly read schema with what the mappings derive from it, so that its ontology is enough offline."""
    paths = sorted(each for each in directory.glob("mappings/**/*") if mapped_source(each.name) == name)
    with suppress(ModelError):  # Checking the workspace reports it.
        if paths:
            database = _Database(Source(name, connector.refine(schema), connector), {}, context)
            for path in paths:
                _read(File(path.name, path, ""), database, Names(), None)
            return replace(schema, derived=database.known)
    return schema


def _mapped(
    name: str, files: list[File], sources: Sources, names: Names, directory: Path, before: Mapped | None
) -> Mapped:
    try:
        if name not in sources:
            hint = did_you_mean(name, sources) or f"`mediator source add {name} URL` adds it"
            raise ModelError(f"its name says that it maps source `{name}`, but there is none", hint=hint)
        plain = sources[name]
        if before and before.plain is plain and list(before.readings) == files and not before.awaits_source:
            return before
        # What the database said holds for as long as the source's files stay as they are.
        own = (sources.connectors[name].file, sources.ontologies.get(name))
        version, cache_name = " ".join(each.digest for each in own if each), f"{name}.derived"
        kept = kept_schema(directory, cache_name, version) if all(own) else None
        known = {**(kept.derived if kept else {}), **plain.schema.derived}
        database = _Database(plain, known, Context())
    except MediatorError as fault:
        return Mapped({file: _failed(file, fault, names) for file in files})
    readings = {file: _read(file, database, names, plain.schema.base) for file in files}
    if database.known.keys() - known.keys():
        found = SourceSchema(Style.TABLES, derived={key: database.known[key] for key in database.used})
        keep_parsed(directory, cache_name, version, statements_of(name, found))
    return Mapped(readings, plain, replace(plain, schema=replace(plain.schema, derived=database.used)))


def _read(file: File, database: _Database, names: Names, base: str | None) -> Reading:
    from mediator.languages.r2rml.reader import read_mapping
    from mediator.languages.r2rml.rules import mapping_rules

    try:
        document = read_mapping(file.text(), base or names.base)
        rules = mapping_rules(document, database, names, base)
    except MediatorError as fault:
        return _failed(file, fault, names)
    prefixes = {name: iri for name, iri in document.prefixes.items() if name.isidentifier()}
    return Reading(
        Document(tuple(rules), names=Names(names.base, {**prefixes, **names.prefixes})), document.warnings
    )


def _failed(file: File, fault: MediatorError, names: Names) -> Reading:
    if isinstance(fault, SourceError):
        hint = f"{file.name} needs the source once, to learn the columns that it reads"
        fault = SourceError(fault.source, fault.reason, hint)
    elif fault.span is None and file.name not in fault.message:
        fault = ModelError(f"{file.name}: {fault.message}", hint=fault.hint)
    return Reading(Document(names=names), fault=fault)
