"""One thread's changes to the facts and rules, which others see all at once or never."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING

from mediator.logic.errors import StoreError
from mediator.workspace.snapshot import Snapshot

if TYPE_CHECKING:
    from mediator.store.store import Store
    from mediator.store.writer import Writer


class Transaction:
    def __init__(self, find_store: Callable[[], Store]) -> None:
        self._find_store = find_store
        self.writer: Writer | None = None
        # The workspace with what the transaction has added and removed; None until it has.
        self.snapshot: Snapshot | None = None
        self._is_spoilt = False

    @property
    def store(self) -> Writer:
        """The store, which this thread alone can write from now on. Ask for it before reading what a change
        depends on. A workspace gets its store here.
        """
        if self.writer is None:
            self.writer = self._store.begin()
        return self.writer

    @contextmanager
    def nested(self) -> Iterator[Transaction]:
        """A part that fails halfway cannot be undone alone, so then the whole cannot be committed."""
        before, snapshot = self._changes, self.snapshot
        try:
            yield self
        except BaseException:
            self._is_spoilt |= self._changes != before
            self.snapshot = snapshot
            raise

    def commit(self) -> None:
        if self._is_spoilt:
            raise StoreError("a change within this transaction failed halfway", hint="nothing was changed")
        if self.writer is not None:
            self._store.commit(self.writer, with_rules=self.snapshot is not None)

    def end(self, *, failed: bool) -> None:
        if self.writer is not None:
            self._store.end(self.writer, failed=failed)

    @cached_property
    def _store(self) -> Store:
        return self._find_store()

    @property
    def _changes(self) -> int:
        return 0 if self.writer is None else self.writer.changes
