"""DuckDB's errors as ours."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from mediator.builtins import model_error
from mediator.builtins.duck import is_ctrl_c
from mediator.connectors.context import Context
from mediator.logic.errors import CancelledError, LimitError, MediatorError, StoreError

_NO_ROOM = ("No space left", "File too large", "Disk quota exceeded", "max_temp_directory_size")
_DAMAGE = ("Corrupt", "checksum", "not a valid DuckDB", "Could not read enough bytes", "Serialization Error")
RESTORE_HINT = "`mediator restore` replaces it with a backup"


class ChangedError(StoreError):
    """A commit changed the catalogue between the planning of a query and its start."""


@contextmanager
def explained(context: Context | None = None) -> Iterator[None]:
    import duckdb

    try:
        yield
    except (duckdb.Error, OSError, pa.ArrowException, RuntimeError) as error:
        if is_ctrl_c(error):
            raise KeyboardInterrupt from None
        if context is not None and context.cancelled:
            raise CancelledError("the query was cancelled") from None
        raise _ours(error) from None


def _ours(error: Exception) -> MediatorError:
    text = str(error)
    reason = text.partition("\n")[0]
    if any(sign in text for sign in _NO_ROOM):
        return StoreError("the disk has no room for the store's work", hint="nothing was changed")
    if "Out of Memory" in text or "failed to allocate" in text or "failed to pin block" in text:
        return LimitError("the store needs more memory", hint="raise `memory` under [limits]")
    if "transaction is aborted" in text:
        return StoreError("an earlier error has ended this transaction")
    if any(sign in text for sign in _DAMAGE):
        return StoreError(f"the store is damaged: {reason}", hint=RESTORE_HINT)
    return model_error(error) or StoreError(f"the store failed: {reason}")
