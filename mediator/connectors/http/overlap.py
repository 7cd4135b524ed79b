"""Runs requests side by side, and only as far as their results are wanted."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Hashable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Generic, TypeVar

from mediator.connectors.context import Context
from mediator.logic.errors import CancelledError

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")


@dataclass
class _Job(Generic[T]):
    context: Context
    result: Future[T] = field(default_factory=Future)
    askers: set[object] = field(default_factory=set)


class Jobs(Generic[K, T]):
    """Work that is done once for each key. With `remember`, later askers get the earlier result."""

    def __init__(self, *, remember: bool) -> None:
        self._running: dict[K, _Job[T]] = {}
        self._finished: dict[K, Future[T]] | None = {} if remember else None
        self._lock = threading.Lock()

    def results(
        self, keys: Iterable[K], work: Callable[[K, Context], T], width: int, context: Context
    ) -> Generator[list[tuple[K, T]], None, None]:
        """The results for distinct keys as they arrive, with at most `width` under way.

        Closing the iterator, or cancelling its context, ends the work that nobody else waits for.
        """
        waiting = iter(keys)
        awaited: dict[Future[T], K] = {}
        # Stands for this asker among the others, and wakes it when it is cancelled.
        stopped: Future[Any] = Future()

        def stop() -> None:
            stopped.set_result(None)
            self._leave(stopped)

        try:
            with context.stoppable(stop):
                while True:
                    ready: list[tuple[K, T]] = []
                    while len(awaited) < width and (following := list(islice(waiting, 1))):
                        result = self._ask(following[0], work, context, stopped)
                        if result.done():
                            ready.append((following[0], result.result()))
                        else:
                            awaited[result] = following[0]
                    if awaited and not ready:
                        done = wait([*awaited, stopped], return_when=FIRST_COMPLETED).done
                        if stopped.done():
                            raise CancelledError("the query was cancelled")
                        ready = [(awaited.pop(each), each.result()) for each in done]
                    if not ready:
                        return
                    yield ready
        finally:
            self._leave(stopped)

    def _ask(self, key: K, work: Callable[[K, Context], T], context: Context, asker: object) -> Future[T]:
        with self._lock:
            if self._finished and key in self._finished:
                return self._finished[key]
            if (job := self._running.get(key)) is None:
                job = self._running[key] = _Job(context.branch())
                threading.Thread(target=self._do, args=(key, work, job), daemon=True).start()
            job.askers.add(asker)
            return job.result

    def _leave(self, asker: object) -> None:
        with self._lock:
            for job in self._running.values():
                job.askers.discard(asker)
            idle = [key for key, job in self._running.items() if not (job.askers or job.result.done())]
            unwanted = [self._running.pop(key) for key in idle]
        for job in unwanted:
            job.context.cancel()

    def _do(self, key: K, work: Callable[[K, Context], T], job: _Job[T]) -> None:
        try:
            job.result.set_result(work(key, job.context))
        except Exception as error:
            job.result.set_exception(error)
        with self._lock:
            if self._running.get(key) is job:
                del self._running[key]
                if self._finished is not None and not job.context.cancelled:
                    self._finished[key] = job.result
