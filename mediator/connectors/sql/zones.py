"""Zoneless timestamps as instants in a source's declared zone.

A wall clock that occurs twice means its first time. One that a change of clocks skips means the instant of
the change. So a later clock never means an earlier instant, and comparisons can be made on the clocks.
"""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo

import pyarrow as pa

_TICK = timedelta(microseconds=1)
_DAY = timedelta(days=1)
_EPOCH = datetime(1970, 1, 1)
_FIRST, _LAST = datetime.min + 3 * _DAY, datetime.max - 3 * _DAY


def in_utc(moment: datetime) -> datetime:
    """The clock in UTC, without a zone."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def instant_of(clock: datetime, zone: tzinfo) -> datetime:
    if not _FIRST < clock < _LAST:
        return clock
    before, after = _offset(clock, zone), _offset(clock.replace(fold=1), zone)
    if before >= after:
        return clock - before
    return _first(
        clock - after, clock - before, lambda at: zone.fromutc(at.replace(tzinfo=zone)).utcoffset() == after
    )


def first_clock(moment: datetime, zone: tzinfo, *, after: bool) -> datetime:
    """The earliest wall clock that means this instant or a later one; with `after`, only a later one."""
    instant = in_utc(moment)
    if after and instant < datetime.max:
        instant += _TICK
    if not _FIRST < instant < _LAST:
        return instant
    offsets = _offset(instant - 2 * _DAY, zone), _offset(instant + 2 * _DAY, zone)
    return _first(instant + min(offsets), instant + max(offsets), lambda at: instant_of(at, zone) >= instant)


def to_instants(clocks: pa.Array, zone: tzinfo) -> pa.Array:
    """Converts whole days at once, and single values only on the days when the clocks change."""
    import numpy as np

    ticks = clocks.view(pa.int64()).fill_null(0).to_numpy()
    days, positions = np.unique(ticks // (_DAY // _TICK), return_inverse=True)

    def shift(tick: int) -> int:
        clock = _EPOCH + tick * _TICK
        return (clock - instant_of(clock, zone)) // _TICK

    starts = (days * (_DAY // _TICK)).tolist()
    early = np.array([shift(start) for start in starts], np.int64)
    late = np.array([shift(start + _DAY // _TICK - 1) for start in starts], np.int64)
    shifts = early[positions]
    for index in np.flatnonzero((early != late)[positions]):
        shifts[index] = shift(int(ticks[index]))
    return pa.array(ticks - shifts, clocks.type, mask=clocks.is_null().to_numpy(zero_copy_only=False))


def _offset(clock: datetime, zone: tzinfo) -> timedelta:
    return zone.utcoffset(clock) or timedelta(0)


def _first(low: datetime, high: datetime, reached: Callable[[datetime], bool]) -> datetime:
    while low < high:
        middle = low + (high - low) // 2
        low, high = (low, middle) if reached(middle) else (middle + _TICK, high)
    return low
