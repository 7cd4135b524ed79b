"""Making and opening a store's file."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from mediator.builtins.sql.text import quote
from mediator.logic.errors import StoreError
from mediator.store import format
from mediator.store.failures import RESTORE_HINT


def attach(connection: Any, path: Path | None, name: str = "store", *, writable: bool) -> None:
    """Takes the file's lock, and replays the log that a killed process has left."""
    mode = f"STORAGE_VERSION '{format.STORAGE_VERSION}'" if writable else "READ_ONLY"
    options = f"TYPE duckdb, ROW_GROUP_SIZE {format.ROW_GROUP_SIZE}, {mode}"
    connection.execute(f"ATTACH {quote(str(path or ':memory:'))} AS {name} ({options})")


def check_format(connection: Any, label: str) -> None:
    import duckdb

    try:
        ((version,),) = connection.execute("SELECT format FROM store.state").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, ValueError):
        raise StoreError(f"{label} is not a Mediator store", hint=RESTORE_HINT) from None
    check_version(version, label)


def check_version(version: int, label: str) -> None:
    if version > format.VERSION:
        raise StoreError(
            f"{label} has format {version}, and this Mediator reads formats up to {format.VERSION}",
            hint="upgrade Mediator",
        )


def create(connection: Any, path: Path) -> None:
    """The file appears whole or not at all, and of several processes only one makes it."""
    # The log of a store that was deleted must not be replayed into this one.
    log_of(path).unlink(missing_ok=True)
    draft = draft_of(path)
    try:
        attach(connection, draft, writable=True)
        connection.execute(f"BEGIN; {format.creation()}; COMMIT; CHECKPOINT store; DETACH store")
        try:
            os.link(draft, path)
        except OSError:  # Another process was first, or the file system has no links.
            if not path.exists():
                draft.rename(path)
        sync_folder(path.parent)
    finally:
        discard(draft)


def reclaim(connection: Any, path: Path) -> None:
    """Cuts off what a failed or killed transaction wrote at the file's end, which may be filling the disk."""
    # DuckDB hands out the blocks past its total as new ones; one more is kept for its headers. A checkpoint
    # would do this too, but needs room for its log.
    sizes = "SELECT (total_blocks + 1) * block_size FROM pragma_database_size() WHERE database_name = 'store'"
    ((needed,),) = connection.execute(sizes).fetchall()
    if path.stat().st_size > needed:
        with suppress(OSError):
            os.truncate(path, needed)


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{os.urandom(4).hex()}.tmp")


def log_of(path: Path) -> Path:
    return path.with_name(path.name + ".wal")


def discard(path: Path) -> None:
    for each in (path, log_of(path)):
        each.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Makes a new name last through a power cut."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
