"""Several requests at once, read as one stream with bounded memory."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from queue import Queue
from typing import TypeVar

from mediator.connectors.context import Context

T = TypeVar("T")
Part = Callable[[Context], Generator[T, None, None]]


def overlapped(parts: Sequence[Part[T]], at_once: int, context: Context) -> Generator[T, None, None]:
    """What all parts yield, in any order. Closing it, or a failure of one part, ends them all."""
    pending, branch = deque(parts), context.branch()
    running = min(at_once, len(parts))
    # A worker's last word is None or its failure.
    results: Queue[tuple[T] | BaseException | None] = Queue(2 * running)

    def work() -> None:
        try:
            while part := _take(pending):
                with closing(part(branch)) as items:
                    for item in items:
                        results.put((item,))
        except BaseException as error:
            results.put(error)
        else:
            results.put(None)

    with context.stoppable(branch.cancel):
        for _ in range(running):
            threading.Thread(target=work, name="mediator-sql-request", daemon=True).start()
        try:
            while running:
                result = results.get()
                if isinstance(result, tuple):
                    yield result[0]
                    continue
                running -= 1
                if result is not None:
                    raise result
        finally:
            if running:
                branch.cancel()
            while running:
                running -= not isinstance(results.get(), tuple)


def _take(pending: deque[T]) -> T | None:
    try:
        return pending.popleft()
    except IndexError:
        return None
