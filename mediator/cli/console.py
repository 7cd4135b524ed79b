"""Standard output and standard error: answers go to the one, everything else to the other."""

from __future__ import annotations

import io
import sys
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any, BinaryIO, cast

from mediator.logic.errors import MediatorError, SourceError
from mediator.views.formats.terminal import harmless, one_line

FAULT, SOURCE_FAILED = 1, 3

_SECONDS_BEFORE_SPINNER = 0.7
_SECONDS_BETWEEN_UPDATES = 0.2
# Where standard error is a file or a pipe.
SECONDS_BETWEEN_LINES = 10.0


def exit_status(errors: Iterable[MediatorError]) -> int:
    return max((SOURCE_FAILED if isinstance(error, SourceError) else FAULT for error in errors), default=0)


def say(text: str = "") -> None:
    sys.stdout.buffer.write(f"{harmless(text)}\n".encode(sys.stdout.encoding, "backslashreplace"))
    sys.stdout.flush()


def tell(text: str) -> None:
    print(harmless(text), file=sys.stderr, flush=True)


def tell_error(error: MediatorError) -> None:
    # An error with a place begins with it, so that editors can jump there.
    tell(str(error) if error.span else f"error: {error}")


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


class _Terminal(io.RawIOBase):
    """Takes UTF-8 in whole characters, and shows it with nothing left that a terminal would act on."""

    def write(self, data: Any) -> int:
        sys.stdout.write(harmless(bytes(data).decode(errors="replace")))
        sys.stdout.flush()
        return len(data)


def answer_stream() -> BinaryIO:
    return cast(BinaryIO, _Terminal()) if sys.stdout.isatty() else sys.stdout.buffer


class Progress:
    """While its block runs, and only if that takes long, tells on standard error what is going on."""

    def __init__(self, activity: str) -> None:
        self.describe: Callable[[], str] = lambda: activity
        self._started = time.monotonic()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._spin if sys.stderr.isatty() else self._log, daemon=True)

    def __enter__(self) -> Progress:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._done.set()
        self._thread.join()

    def _line(self) -> str:
        return one_line(f"{time.monotonic() - self._started:.0f} s: {self.describe()}")

    def _log(self) -> None:
        while not self._done.wait(SECONDS_BETWEEN_LINES):
            tell(self._line())

    def _spin(self) -> None:
        if self._done.wait(_SECONDS_BEFORE_SPINNER):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        spinner = Spinner("dots", Text(self._line()))
        console = Console(stderr=True)
        with Live(spinner, console=console, transient=True, redirect_stdout=False, redirect_stderr=False):
            while not self._done.wait(_SECONDS_BETWEEN_UPDATES):
                spinner.update(text=Text(self._line()))
