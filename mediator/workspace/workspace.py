"""An open workspace: it follows its files, takes additions, and owns the engine and the connectors."""

from __future__ import annotations

import os
import threading
from dataclasses import replace
from pathlib import Path

from mediator.algebra.plans import Table
from mediator.engine.session import Engine, Limits
from mediator.languages.objectlogic import parse_document
from mediator.logic.errors import MediatorError, ModelError, Text, did_you_mean
from mediator.logic.rules import Document, Query
from mediator.planner.checks import check_query, check_rules
from mediator.workspace.additions import Additions, keyed_clauses
from mediator.workspace.changes import Changes
from mediator.workspace.layout import list_files
from mediator.workspace.snapshot import Contents, Snapshot, read_contents
from mediator.workspace.sources import ConnectorFile


class Workspace:
    """Any thread may use it. Without a directory it is empty and in memory."""

    def __init__(self, directory: Path | None = None) -> None:
        self.directory = None if directory is None else existing_folder(directory)
        self._snapshot = Snapshot(Contents(), Additions())
        self._changes: Changes | None = None
        # Replaced engines and connectors may still serve running queries, so all stay open until the end.
        self._engines: dict[Limits, Engine] = {}
        self._connectors: set[ConnectorFile] = set()
        self._closed = False
        self._lock = threading.RLock()

    def current(self) -> Snapshot:
        with self._lock:
            self._require_open()
            if self.directory is not None and (self._changes is None or self._changes.happened()):
                self._reload(self.directory)
            return self._snapshot

    def engine(self, snapshot: Snapshot) -> Engine:
        limits = snapshot.settings.engine_limits
        with self._lock:
            self._require_open()
            engine = self._engines.get(limits)
            if engine is None:
                engine = self._engines[limits] = Engine(limits)
            return engine

    def add(self, text: Text) -> None:
        with self._lock:
            old = self.current()
            document = _statements(text, old)
            clauses = {**old.additions.clauses, **dict(keyed_clauses(document))}
            declared = dict(document.names.prefixes.items() - old.names.prefixes.items())
            additions = Additions(clauses, old.additions.tables, {**old.additions.prefixes, **declared})
            new = Snapshot(old.contents, additions)
            errors = check_rules(new.model(), document.rules)
            for constraint in document.constraints:
                errors += check_query(new.model(), Query(constraint.body, (), span=constraint.span))[0]
            if errors:
                raise errors[0]
            self._snapshot = new

    def remove(self, text: Text) -> int:
        with self._lock:
            old = self.current()
            unwanted = dict(keyed_clauses(_statements(text, old)))
            never_added = {key: each for key, each in unwanted.items() if key not in old.additions.clauses}
            for file, reading in old.contents.readings.items() if never_added else ():
                for key, _ in keyed_clauses(reading.document):
                    if key in never_added:
                        raise ModelError(
                            f"this comes from {file.name}", never_added[key].span, "edit that file"
                        )
            clauses = {key: each for key, each in old.additions.clauses.items() if key not in unwanted}
            self._snapshot = Snapshot(old.contents, replace(old.additions, clauses=clauses))
            return len(unwanted) - len(never_added)

    def add_table(self, table: Table) -> None:
        with self._lock:
            old = self.current()
            tables = {**old.additions.tables, old.names.iri(table.label): table}
            self._snapshot = Snapshot(old.contents, replace(old.additions, tables=tables))

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._forget_changes()
            while self._engines:
                self._engines.popitem()[1].close()
            while self._connectors:
                self._connectors.pop().close()

    def _require_open(self) -> None:
        if self._closed:
            raise MediatorError("the connection is closed")

    def _reload(self, directory: Path) -> None:
        self._forget_changes()
        changes = Changes(str(directory))
        try:
            files = list_files(existing_folder(directory), changes)
        except OSError as error:
            raise ModelError(f"cannot read {error.filename}: {error.strerror}") from None
        old = self._snapshot
        if files != old.contents.files:
            self._snapshot = Snapshot(read_contents(directory, files, old.contents), old.additions)
            self._connectors.update(self._snapshot.contents.sources.connectors.values())
        self._changes = changes

    def _forget_changes(self) -> None:
        if self._changes is not None:
            self._changes.close()
        self._changes = None


def _statements(text: Text, snapshot: Snapshot) -> Document:
    document = parse_document(text, snapshot.names)
    if document.queries:
        raise ModelError(
            "this is a query, not a fact or a rule", document.queries[0].span, "pass it to `query`"
        )
    return document


def existing_folder(directory: Path) -> Path:
    if os.path.isdir(directory):
        return directory.absolute()
    if os.path.exists(directory):
        raise ModelError(f"`{directory}` is a file", hint="a workspace is a folder")
    neighbours = (path.name for path in directory.parent.glob("*/"))
    hint = did_you_mean(directory.name, neighbours) or "`mediator init` makes a workspace"
    raise ModelError(f"there is no folder `{directory}`", hint=hint)
