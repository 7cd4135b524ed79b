"""How a process that waits for the store's file asks the one that has it: it keeps touching a note."""

from __future__ import annotations

import re
import time
from contextlib import suppress
from pathlib import Path

from mediator.logic.errors import StoreError

POLL_SECONDS = 0.02
# A note that is older was left by a process that has given up or died.
_FRESH_SECONDS = 0.5
_HOLDER = re.compile(r"held in (?:(.*?) \()?PID (\d+)")
WAIT_HINT = "try again when it has finished, or raise `wait` under [store]"


class Turns:
    def __init__(self, store: Path) -> None:
        self._note = store.with_suffix(".wanted")

    def ask(self) -> None:
        # Where nothing can be written, the holder still lets go once it is idle.
        with suppress(OSError):
            self._note.touch()

    def stop_asking(self) -> None:
        with suppress(OSError):
            self._note.unlink()

    def is_wanted(self) -> bool:
        try:
            return abs(time.time() - self._note.stat().st_mtime) < _FRESH_SECONDS
        except OSError:
            return False


def is_conflict(error: Exception) -> bool:
    return "Could not set lock" in str(error) or "used by another process" in str(error)


def busy(conflict: Exception, patience: float) -> StoreError:
    found = _HOLDER.search(str(conflict))
    holder = "another process"
    if found and found[2] != "0":
        holder = f"process {found[2]}" + (f" ({Path(found[1]).name})" if found[1] else "")
    return StoreError(f"the store is in use by {holder}, still after {patience:g} s", hint=WAIT_HINT)
