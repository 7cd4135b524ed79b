"""Dates and times

A part of a value with a zone is what the calendar or clock shows in that zone.
"""

from __future__ import annotations

from datetime import date, datetime, time

from mediator.algebra.expressions import Param
from mediator.builtins.declarations import Form, Function
from mediator.builtins.sql.domains import CLOCK, DAY, TIME
from mediator.logic.types import INSTANT, INTEGER

NOW = Param("#now", INSTANT)


def _part(name: str, doc: str, example: date | time, result: int) -> Function:
    domains = (TIME, CLOCK) if name in ("hour", "minute", "second") else (DAY, CLOCK)
    return Function(
        name, [Form((each,), INTEGER, f"{name}({{0}})") for each in domains], doc, ((example,), result)
    )


FUNCTIONS = (
    _part("year", "The year.", date(2024, 12, 30), 2024),
    _part("month", "The month, from 1.", date(2024, 12, 30), 12),
    _part("week", "The ISO week, which starts on Monday.", date(2024, 12, 30), 1),
    _part("day", "The day of the month.", date(2024, 12, 30), 30),
    _part("hour", "The hour, from 0 to 23.", datetime(2024, 12, 30, 17, 45), 17),
    _part("minute", "The minute.", time(17, 45, 9), 45),
    _part("second", "The whole seconds.", time(17, 45, 9), 9),
    Function(
        "now", [Form((), INSTANT)], "The moment at which the query started.", ((), ...), lower=lambda: NOW
    ),
)
