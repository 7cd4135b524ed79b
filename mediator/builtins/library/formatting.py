"""Java's format strings."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import ROUND_HALF_UP, Decimal, localcontext
from functools import lru_cache

from mediator.algebra.expressions import Const, Expr
from mediator.logic.errors import ModelError
from mediator.logic.values import Value, lexical

_SPECIFIER = re.compile(r"%(?:([1-9]\d*)\$|(<))?([-#+ 0,(]*)(\d{1,4})?(?:\.(\d{1,4}))?([tT]?.?)", re.DOTALL)
# The flags that each conversion takes; `.` if it takes a precision.
_FLAGS = {
    **dict.fromkeys("sSbB", "-."),
    **dict.fromkeys("cC%", "-"),
    **dict.fromkeys("oxX", "-#0"),
    **dict.fromkeys("eE", "-+ 0(."),
    "d": "-+ 0,(",
    "f": "-+ 0,(.",
    "n": "",
}
_CALENDAR_FIELDS = {
    "Y": "{0.year:04}",
    "y": "{0:%y}",
    "m": "{0.month:02}",
    "d": "{0.day:02}",
    "e": "{0.day}",
    "j": "{0:%j}",
    "F": "{0.year:04}-{0.month:02}-{0.day:02}",
    "H": "{0.hour:02}",
    "M": "{0.minute:02}",
    "S": "{0.second:02}",
    "L": "{1:03}",
    "R": "{0.hour:02}:{0.minute:02}",
    "T": "{0.hour:02}:{0.minute:02}:{0.second:02}",
}


@dataclass(frozen=True)
class _Field:
    argument: int | None
    flags: str
    width: int
    precision: int | None
    conversion: str


@lru_cache(maxsize=256)
def _parse(pattern: str) -> tuple[str | _Field, ...]:
    """Raises ValueError with the specifier that is wrong."""
    pieces: list[str | _Field] = []
    end, following, last = 0, 0, -1
    for found in _SPECIFIER.finditer(pattern):
        index, again, flags, width, precision, conversion = found.groups()
        allowed = "-" if conversion[1:] in _CALENDAR_FIELDS else _FLAGS.get(conversion)
        lacks_width = not width and set(flags) & set("-0")
        if allowed is None or lacks_width or not set(flags + "." * bool(precision)) <= set(allowed):
            raise ValueError(found[0])
        argument = None
        if conversion not in "%n":
            argument = last = int(index) - 1 if index else last if again else following
            following += not (index or again)
            if argument < 0:
                raise ValueError(found[0])
        field = _Field(argument, flags, int(width or 0), int(precision) if precision else None, conversion)
        pieces += [pattern[end : found.start()], field]
        end = found.end()
    return (*pieces, pattern[end:])


def check_format(pattern: Expr, *arguments: Expr) -> None:
    if isinstance(pattern, Const) and isinstance(pattern.value, str):
        try:
            pieces = _parse(pattern.value)
        except ValueError as error:
            raise ModelError(
                f"`{error}` is not a valid format specifier", hint="write `%%` for `%`"
            ) from None
        used = [
            each.argument + 1 for each in pieces if isinstance(each, _Field) and each.argument is not None
        ]
        if max(used, default=0) > len(arguments):
            raise ModelError(f"the format needs {max(used)} values after it, but has {len(arguments)}")


def java_format(pattern: str, *values: Value) -> str | None:
    try:
        return "".join(each if isinstance(each, str) else _fill(each, values) for each in _parse(pattern))
    except (ValueError, IndexError, OverflowError):
        return None


def _fill(field: _Field, values: tuple[Value, ...]) -> str:
    if field.argument is None:
        text = "%" if field.conversion == "%" else "\n"
    else:
        text = _convert(field, values[field.argument])
    text = text.upper() if field.conversion[0].isupper() else text
    return text.ljust(field.width) if "-" in field.flags else text.rjust(field.width)


def _convert(field: _Field, value: Value) -> str:
    is_whole = type(value) is int
    match field.conversion.lower()[0], value:
        case "s", _:
            return lexical(value)[: field.precision]
        case "b", _:
            return lexical(value is not False)[: field.precision]
        case "c", int() if is_whole:
            return chr(value).encode().decode()
        case "c", str() if len(value) == 1:
            return value
        case ("o" | "x") as base, int() if is_whole:
            prefix = {"o": "0", "x": "0x"}[base] if "#" in field.flags else ""
            return _padded(field, prefix, format(value % 2**64, base), "")
        case "d", int() | Decimal() if not isinstance(value, bool) and value == int(value):
            return _signed(field, value < 0, format(abs(int(value)), "," * ("," in field.flags)))
        case "f" | "e", int() | Decimal() | float() if not isinstance(value, bool):
            return _fraction(field, value)
        case "t", date() | time():
            return _calendar_field(field.conversion[1], value)
    raise ValueError(field.conversion)


def _fraction(field: _Field, value: int | Decimal | float) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    style = field.conversion.lower()
    places = 6 if field.precision is None else field.precision
    # Java rounds the digits that a double prints with, not its binary value.
    with localcontext(rounding=ROUND_HALF_UP):
        digits = format(Decimal(lexical(value)).copy_abs(), f"{',' * (',' in field.flags)}.{places}{style}")
    if style == "e":
        mantissa, exponent = digits.split("e")
        digits = f"{mantissa}e{int(exponent) if value else 0:+03}"
    return _signed(field, value < 0, digits)


def _signed(field: _Field, negative: bool, digits: str) -> str:
    if negative:
        return _padded(field, "(", digits, ")") if "(" in field.flags else _padded(field, "-", digits, "")
    return _padded(field, "+" if "+" in field.flags else " " * (" " in field.flags), digits, "")


def _padded(field: _Field, before: str, digits: str, after: str) -> str:
    room = field.width - len(before + after) if "0" in field.flags else 0
    return before + digits.rjust(room, "0") + after


def _calendar_field(letter: str, value: date | time) -> str:
    if isinstance(value, time) and letter not in "HMSLRT":
        raise ValueError(letter)
    clock = value if isinstance(value, datetime | time) else datetime.combine(value, time())
    return _CALENDAR_FIELDS[letter].format(clock, clock.microsecond // 1000)
