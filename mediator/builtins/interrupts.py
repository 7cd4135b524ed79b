"""Ctrl-C during a DuckDB statement.

Python runs signal handlers only on the main thread, and DuckDB looks for them only between its tasks, which
can last as long as the statement. So a thread waits for the byte that Python writes when a signal arrives.
"""

from __future__ import annotations

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache


class _Watch:
    def __init__(self) -> None:
        self._stops: list[Callable[[], object]] = []
        # Whoever listened before, such as an event loop, still hears of every signal.
        self._previous = -1
        self._heard, self._told = socket.socketpair()
        self._told.setblocking(False)
        threading.Thread(target=self._listen, name="mediator-ctrl-c", daemon=True).start()

    def add(self, stop: Callable[[], object]) -> None:
        if not self._stops and (previous := signal.set_wakeup_fd(self._told.fileno())) != self._told.fileno():
            self._previous = previous
        self._stops.append(stop)

    def remove(self, stop: Callable[[], object]) -> None:
        self._stops.remove(stop)
        if self._stops or not _on_main_thread():
            return
        if (current := signal.set_wakeup_fd(self._previous)) != self._told.fileno():
            signal.set_wakeup_fd(current)

    def _listen(self) -> None:
        while numbers := self._heard.recv(64):
            if self._previous != -1:
                with suppress(OSError):
                    os.write(self._previous, numbers)
            if signal.SIGINT in numbers and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                for stop in tuple(self._stops):
                    # The statement may have ended, and its connection closed, meanwhile.
                    with suppress(Exception):
                        stop()


@cache
def _watch(process: int) -> _Watch:
    """One for each process, since a thread does not survive a fork."""
    return _Watch()


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def stopped_by_ctrl_c(stop: Callable[[], object]) -> Iterator[None]:
    """Calls `stop` from another thread if Ctrl-C comes while the main thread is in the block."""
    if not _on_main_thread():
        yield
        return
    watch = _watch(os.getpid())
    watch.add(stop)
    try:
        yield
    finally:
        watch.remove(stop)
