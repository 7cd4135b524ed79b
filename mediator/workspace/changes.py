"""Noticing edited files, cheaply enough to ask before every query."""

from __future__ import annotations

import os
import select
import sys
import time
from collections.abc import Iterable
from typing import BinaryIO

# File systems stamp with a coarse clock, so a file this young can change again and keep its stamp.
_TICK_NS = 30_000_000
_WHOLE_SECONDS_TICK_NS = 2_000_000_000
# Setting up and releasing kernel watches takes milliseconds, which only a busy connection wins back.
_LOOKS_BEFORE_WATCHING = 16
# The kernel does not see edits that another machine makes to a network folder.
_SECONDS_BETWEEN_LOOKS = 1.0

# From <sys/inotify.h>.
_MODIFY, _ATTRIB, _MOVED, _CREATE, _DELETE, _SELF_GONE = 0x2, 0x4, 0xC0, 0x100, 0x200, 0xC00
_ENTRY_EVENTS = _MOVED | _CREATE | _DELETE | _SELF_GONE

Stamp = tuple[int, int, int, int] | None


def _stamp(path: str) -> Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ctime_ns, status.st_mtime_ns, status.st_size, status.st_ino


def _too_young(stamp: Stamp) -> bool:
    if stamp is None:
        return False
    now = time.time_ns()
    return any(abs(now - at) < (_TICK_NS if at % 10**9 else _WHOLE_SECONDS_TICK_NS) for at in stamp[:2])


def _kernel_watch(root: str, paths: Iterable[str]) -> BinaryIO | None:
    """A file that becomes readable once a path changes; None where the system cannot provide one."""
    if sys.platform != "linux":
        return None
    import ctypes

    libc = ctypes.CDLL(None)
    descriptor = libc.inotify_init1(os.O_CLOEXEC)
    if descriptor < 0:
        return None
    events = os.fdopen(descriptor, "rb", buffering=0)
    masks = {root: _ENTRY_EVENTS} | dict.fromkeys(paths, _ENTRY_EVENTS | _MODIFY | _ATTRIB)
    if all(libc.inotify_add_watch(descriptor, os.fsencode(path), mask) >= 0 for path, mask in masks.items()):
        return events
    events.close()
    return None


class Changes:
    """Tells whether any noted file or folder may differ from when it was noted. Not thread-safe.

    It compares stamps, which takes a system call for each path. On Linux a busy connection asks the kernel
    instead, with one call whatever the size of the workspace.
    """

    def __init__(self, root: str) -> None:
        self._root = root
        self._stamps: dict[str, Stamp] = {}
        self._doubtful = False
        self._events: BinaryIO | None = None
        self._looks = 0
        self._next_look = 0.0

    def note(self, path: str) -> None:
        """Call before reading the path, which need not exist."""
        stamp = self._stamps[path] = _stamp(path)
        self._doubtful |= _too_young(stamp)

    def happened(self) -> bool:
        if self._doubtful:
            return True
        if self._events is None:
            self._looks += 1
            if self._looks == _LOOKS_BEFORE_WATCHING:
                self._watch()
        elif self._poll.poll(0):
            self.close()
        elif time.monotonic() < self._next_look:
            return False
        self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        self._doubtful = any(_stamp(path) != stamp for path, stamp in self._stamps.items())
        return self._doubtful

    def _watch(self) -> None:
        self._events = _kernel_watch(self._root, (path for path, stamp in self._stamps.items() if stamp))
        if self._events is not None:
            self._poll = select.poll()
            self._poll.register(self._events, select.POLLIN)

    def close(self) -> None:
        if self._events is not None:
            self._events.close()
        self._events, self._looks = None, 0
