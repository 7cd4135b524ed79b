"""Runs requests side by side, and only as far as their results are wanted."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator, Hashable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from itertools import islice
from typing import Generic, TypeVar

from mediator.connectors.context import Context

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")


@dataclass
class _Job(Generic[T]):
    context: Context
    result: Future[T] = field(default_factory=Future)
    takers: int = 0


class Jobs(Generic[K, T]):
    """Does `work` once for each key. With `remember`, later askers get the earlier result."""

    def __init__(self, work: Callable[[K, Context], T], context: Context, *, remember: bool) -> None:
        self._work = work
        self._context = context
        self._remember = remember
        self._jobs: dict[K, _Job[T]] = {}
        self._lock = threading.Lock()

    def results(self, keys: Iterable[K], width: int) -> Generator[list[tuple[K, T]], None, None]:
        """The results for distinct keys as they arrive, with at most `width` under way.

        Closing the iterator cancels the work that nobody else waits for.
        """
        waiting = iter(keys)
        running: dict[Future[T], K] = {}
        ready: list[tuple[K, T]] = []
        try:
            while True:
                while len(running) < width and (following := list(islice(waiting, 1))):
                    result = self._take(following[0])
                    if result.done():
                        self._leave(following[0])
                        ready.append((following[0], result.result()))
                    else:
                        running[result] = following[0]
                if running and not ready:
                    for result in wait(running, return_when=FIRST_COMPLETED).done:
                        self._leave(key := running.pop(result))
                        ready.append((key, result.result()))
                if not ready:
                    return
                yield ready
                ready = []
        finally:
            for key in running.values():
                self._leave(key)

    def _take(self, key: K) -> Future[T]:
        with self._lock:
            if (job := self._jobs.get(key)) is None:
                job = self._jobs[key] = _Job(self._context.branch())
                threading.Thread(target=self._do, args=(key, job), daemon=True).start()
            job.takers += 1
            return job.result

    def _leave(self, key: K) -> None:
        with self._lock:
            job = self._jobs[key]
            job.takers -= 1
            if job.takers or (self._remember and job.result.done()):
                return
            del self._jobs[key]
        job.context.cancel()

    def _do(self, key: K, job: _Job[T]) -> None:
        try:
            with self._context.stoppable(job.context.cancel):
                job.result.set_result(self._work(key, job.context))
        except Exception as error:
            job.result.set_exception(error)
