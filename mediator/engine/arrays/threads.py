"""NumPy lets go of the interpreter's lock, so slices of one operation can run on all cores."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from numpy.typing import NDArray

T = TypeVar("T")
R = TypeVar("R")

# More threads would mostly wait for the lock.
_MOST_THREADS = 8
_USABLE = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
CORES = min(_MOST_THREADS, _USABLE)
_FEWEST_KEYS_TO_SPLIT = 200_000


def sort_on_all_cores(keys: NDArray[Any], cores: int = CORES) -> None:
    """In place. Splitting at the median takes a fraction of the time that sorting does."""
    if cores < 2 or len(keys) < _FEWEST_KEYS_TO_SPLIT:
        keys.sort()
        return
    middle = len(keys) // 2
    keys.partition(middle)
    with ThreadPoolExecutor(1, "mediator-arrays") as pool:
        lower = pool.submit(sort_on_all_cores, keys[:middle], cores // 2)
        sort_on_all_cores(keys[middle:], cores - cores // 2)
        lower.result()


class Workers:
    """`check` raises when the work must stop. It is called between slices, which are short."""

    def __init__(self, check: Callable[[], None]) -> None:
        self.check = check
        self._pool: ThreadPoolExecutor | None = None

    def map(self, work: Callable[[T], R], slices: Sequence[T]) -> Iterator[R]:
        """No work runs while the caller handles a result, so it may change what `work` reads."""
        for start in range(0, len(slices), CORES):
            self.check()
            own, *others = slices[start : start + CORES]
            if not others:
                yield work(own)
                continue
            self._pool = self._pool or ThreadPoolExecutor(CORES - 1, "mediator-arrays")
            futures = [self._pool.submit(work, each) for each in others]
            yield from [work(own), *(each.result() for each in futures)]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
