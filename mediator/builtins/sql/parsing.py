"""From text to values in SQL, as `xsd.parse_literal` reads them. Text that does not fit gives NULL."""

from __future__ import annotations

from collections.abc import Callable

from mediator.builtins.sql import canonical
from mediator.builtins.sql.canonical import DAY, HOUR, MINUTE, SECOND
from mediator.builtins.sql.tags import TYPE_OF, instant_at, scale_of, without_end
from mediator.builtins.sql.text import Sql, let, listed, null, shares_arguments, sql_type
from mediator.logic.types import DATETIME, INTEGER, STRING, Kind, Type

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)"
_DAY = r"(?:[1-9]\d\d\d|0[1-9]\d\d|00[1-9]\d|000[1-9])-\d\d-\d\d"
_CLOCK = r"(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?"
_MOMENT = f"{_DAY}T{_CLOCK}"
_UTC = "(?:Z|[+-]00:00)"
_OFFSET = r"[+-](?:(?:0[1-9]|1\d|2[0-3]):[0-5]\d|00:(?:0[1-9]|[1-5]\d))"
_H, _M, _S = r"\d+H", r"\d+M", r"\d+(?:\.\d+)?S"
_TIME_PART = f"T(?:{_H}(?:{_M})?(?:{_S})?|{_M}(?:{_S})?|{_S})"


def _decimal(text: Sql) -> str:
    trimmed = (
        rf"regexp_replace(regexp_replace({text}, '^(?:\+|(-))?0*', '\1'), '\.0*$|(\.\d*[1-9])0+$', '\1')"
    )
    return rf"('d' || regexp_replace(regexp_replace({trimmed}, '^-?$', '0'), '^(-?)\.', '\10.'))"


def _amount(text: Sql, pattern: str) -> str:
    return f"CAST('0' || regexp_extract({text}, '{pattern}', 1) AS BIGINT)"


def _signed(text: Sql, size: str) -> str:
    return f"try(if(starts_with({text}, '-'), -1, 1) * ({size}))"


def _duration(text: Sql) -> str:
    units = {r"(\d+)D": DAY, r"(\d+)H": HOUR, r"(\d+)M": MINUTE, r"(\d+)(?:\.\d+)?S": SECOND}
    whole = " + ".join(f"{_amount(text, pattern)} * {size}" for pattern, size in units.items())
    return _signed(text, rf"{whole} + CAST(rpad(regexp_extract({text}, '\.(\d+)', 1), 6, '0') AS BIGINT)")


def _months(text: Sql) -> str:
    return _signed(text, _amount(text, r"(\d+)Y") + " * 12 + " + _amount(text, r"(\d+)M"))


def _clock(text: Sql | str) -> str:
    return f"TRY_CAST({text} AS TIMESTAMP)"


def _zoned_date(text: Sql) -> str:
    zone = f"regexp_replace(substr({text}, 11), '{_UTC}', 'Z')"
    return f"('E' || CAST(TRY_CAST(left({text}, 10) AS DATE) AS VARCHAR) || {zone})"


def _zoned_datetime(text: Sql) -> str:
    return f"('O' || {canonical.text(Sql(_clock(without_end(text, 6)), DATETIME))} || right({text}, 6))"


# For each kind, the texts that it reads, and how where a cast does not do.
_READERS: dict[Kind, tuple[str, Callable[[Sql], Sql | str] | None]] = {
    Kind.INTEGER: (r"[+-]?\d+", None),
    Kind.DECIMAL: (_DECIMAL, _decimal),
    Kind.DOUBLE: (rf"{_DECIMAL}(?:[eE][+-]?\d+)?|[+-]?INF|NaN", None),
    Kind.BOOLEAN: ("true|false|1|0", None),
    Kind.DATE: (_DAY, None),
    Kind.ZONED_DATE: (f"{_DAY}(?:{_UTC}|{_OFFSET})", _zoned_date),
    Kind.TIME: (_CLOCK, None),
    Kind.DATETIME: (_MOMENT, None),
    Kind.INSTANT: (_MOMENT + _UTC, lambda text: instant_at(_clock(f"regexp_replace({text}, '{_UTC}$', '')"))),
    Kind.ZONED_DATETIME: (_MOMENT + _OFFSET, _zoned_datetime),
    Kind.DURATION: (rf"-?P(?:\d+D(?:{_TIME_PART})?|{_TIME_PART})", _duration),
    Kind.MONTHS: (r"-?P(?:\d+Y(?:\d+M)?|\d+M)", _months),
    Kind.BINARY: ("(?:[0-9a-fA-F]{2})*", lambda text: f"unhex({text})"),
}


def first_of(candidates: list[Sql], to: Type) -> Sql:
    """The first of the values that is not NULL."""
    widened = [canonical.widen(each, to) for each in candidates] or [null(to)]
    return widened[0] if len(widened) == 1 else Sql(f"coalesce({listed(widened)})", to)


@shares_arguments
def parse(text: Sql, to: Type) -> Sql:
    """The text read as the first kind of this type that it fits."""
    candidates = []
    for kind, (pattern, read) in _READERS.items():
        if kind in to.kinds:
            value = read(text) if read else f"TRY_CAST({text} AS {sql_type(TYPE_OF[kind])})"
            guarded = f"CASE WHEN regexp_full_match({text}, '{pattern}') THEN {value} END"
            candidates.append(Sql(guarded, TYPE_OF[kind]))
    return first_of(candidates, to)


@shares_arguments
def from_text(text: Sql, to: Type) -> Sql:
    """The value of this type whose canonical text is exactly the given one."""
    if to.native is Kind.INTEGER:
        candidate = Sql(f"TRY_CAST({text} AS BIGINT)", INTEGER)
    elif to.native is Kind.DECIMAL:
        narrow = f"DECIMAL({max(1, to.digits + scale_of(to))},{to.scale})"
        candidate = Sql(f"CAST(TRY_CAST({text} AS {narrow}) AS {sql_type(to)})", to)
    elif Kind.STRING in to.kinds:
        return canonical.widen(Sql(text.text, STRING), to)
    elif Kind.IRI in to.kinds:
        return canonical.widen(Sql(text.text, TYPE_OF[Kind.IRI]), to)
    else:
        candidate = parse(text, to)
    exact = let(lambda value: f"CASE WHEN {canonical.text(value)} = {text} THEN {value} END", candidate)
    return Sql(exact, to)
