"""The canonical text and the tagged form in SQL: byte for byte what `logic.values` writes."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from typing import Any

from mediator.builtins.sql.tags import TYPE_OF, after_label, by_kind, payload, scale_of, untag
from mediator.builtins.sql.text import Sql, cast_to, let, null, quote, shares_arguments, sql_type
from mediator.builtins.sql.udfs import on_rows
from mediator.logic.errors import ModelError
from mediator.logic.types import DATETIME, MAX_DIGITS, STRING, Kind, Type, decimal_type
from mediator.logic.values import Value, encode, lexical

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1)
# The escapes that DuckDB's JSON writes with a capital and Python's without.
_CAPITAL_ESCAPES = (0x0B, 0x0E, 0x0F, *range(0x1A, 0x20))


def literal(value: Value | None, of: Type) -> str:
    """A value of the given type as SQL."""
    if value is None:
        return null(of).text
    plain: Any = value
    match of.native:
        case None:
            return quote(encode(value))
        case Kind.IRI | Kind.STRING:
            return quote(lexical(value))
        case Kind.BOOLEAN:
            return lexical(value)
        case Kind.BINARY:
            return f"unhex('{lexical(value)}')"
        case Kind.INSTANT:
            return f"make_timestamptz({(plain - _EPOCH.replace(tzinfo=UTC)) // _MICROSECOND})"
        case Kind.INTEGER:
            return _whole(plain, value, of)
        case Kind.DURATION:
            return _whole(plain // _MICROSECOND, value, of)
        case Kind.MONTHS:
            return _whole(plain.count, value, of)
    return f"CAST('{lexical(value)}' AS {sql_type(of)})"


def _whole(count: int, value: Value, of: Type) -> str:
    if not -(2**63) <= count < 2**63:
        raise ModelError(f"`{lexical(value)}` is too large to compute with")
    return f"CAST({count:d} AS {sql_type(of)})"


@shares_arguments
def text(value: Sql) -> Sql:
    """What `values.lexical` gives."""
    match value.type.native:
        case None:
            return Sql(_tagged_text(value), STRING) if value.type.kinds else null(STRING)
        case Kind.IRI | Kind.STRING:
            written = value.text
        case Kind.DECIMAL if value.type.scale:
            written = f"CAST({value} AS VARCHAR)"
            if value.type.scale == MAX_DIGITS:
                written = f"replace({written}, '.', '0.')"
            written = f"rtrim(rtrim({written}, '0'), '.')"
        case Kind.DOUBLE:
            written = _double_text(value)
        case Kind.DATETIME:
            written = f"replace(CAST({value} AS VARCHAR), ' ', 'T')"
        case Kind.INSTANT:
            written = f"({text(Sql(f'make_timestamp(epoch_us({value}))', DATETIME))} || 'Z')"
        case Kind.DURATION:
            written = _duration_text(value)
        case Kind.MONTHS:
            years = f"coalesce(nullif(abs({value}) // 12, 0) || 'Y', '')"
            months = f"if({value} % 12 <> 0 OR {value} = 0, abs({value} % 12) || 'M', '')"
            written = f"({_signed_p(value)} || {years} || {months})"
        case Kind.BINARY:
            written = f"hex({value})"
        case _:
            written = f"CAST({value} AS VARCHAR)"
    return Sql(written, STRING)


def _double_text(value: Sql) -> str:
    return (
        f"CASE WHEN {value} = 0 THEN '0.0' WHEN isfinite({value}) THEN CAST({value} AS VARCHAR)"
        f" WHEN isnan({value}) THEN 'NaN' WHEN {value} > 0 THEN 'INF' WHEN {value} < 0 THEN '-INF' END"
    )


def _tagged_text(value: Sql) -> str:
    cases: Any = [
        ({Kind.LANGUAGE_STRING, Kind.OTHER}, lambda: after_label(value)),
        ({Kind.DURATION}, lambda: text(untag(value, Kind.DURATION))),
        ({Kind.MONTHS}, lambda: text(untag(value, Kind.MONTHS))),
        # Sets can hold sets, and SQL expressions cannot recurse.
        ({Kind.SET}, lambda: on_rows(lexical, [untag(value, Kind.SET)], STRING)),
        (value.type.kinds, lambda: payload(value)),
    ]
    return by_kind(value, cases, known=True)


def _signed_p(value: Sql) -> str:
    return f"CASE WHEN {value} < 0 THEN '-P' WHEN {value} >= 0 THEN 'P' END"


def seconds_in(microseconds: str) -> Sql:
    return cast_to(f"CAST({microseconds} AS DECIMAL(38,0)) * 0.000001", decimal_type(6))


def _duration_text(value: Sql) -> str:
    def part(amount: str, unit: str) -> str:
        return f"coalesce(nullif(abs({amount}), 0) || '{unit}', '')"

    seconds = text(seconds_in(f"abs({value} % {MINUTE})"))
    pieces = (
        _signed_p(value),
        part(f"{value} // {DAY}", "D"),
        f"if({value} % {DAY} <> 0 OR {value} = 0, 'T', '')",
        part(f"{value} % {DAY} // {HOUR}", "H"),
        part(f"{value} % {HOUR} // {MINUTE}", "M"),
        f"if({value} % {MINUTE} <> 0 OR {value} = 0, {seconds} || 'S', '')",
    )
    return f"({' || '.join(pieces)})"


def tagged(value: Sql) -> str:
    """What `values.encode` gives."""
    kind = value.type.native
    if kind is None:
        return value.text
    written = f"CAST({value} AS VARCHAR)" if kind in (Kind.DURATION, Kind.MONTHS) else text(value)
    return f"('{kind.value}' || {written})"


def widen(value: Sql, to: Type) -> Sql:
    """The same value in a type that holds all of its kinds."""
    if not value.type.kinds:
        return null(to)
    if to.native is None:
        return Sql(tagged(value), to)
    if to.native is Kind.DECIMAL and (value.type.native, scale_of(value.type)) != (to.native, to.scale):
        return cast_to(value if value.type.native else payload(value), to)
    return Sql(value.text, to)


def set_of(members: str) -> Sql:
    """The set of an SQL list of tagged values."""

    def lower_escapes(json: Sql) -> str:
        # JSON never holds a bare control character, so one can stand in for the escaped backslashes.
        fixed = rf"replace({json}, '\\', chr(1))"
        for code in _CAPITAL_ESCAPES:
            fixed = rf"replace({fixed}, '\u{code:04X}', '\u{code:04x}')"
        return rf"('S' || if(contains({json}, '\u'), replace({fixed}, chr(1), '\\'), {json}))"

    json = Sql(f"CAST(to_json(list_sort(list_distinct({members}))) AS VARCHAR)", STRING)
    return Sql(let(lower_escapes, json), TYPE_OF[Kind.SET])


def members_of(value: Sql) -> str:
    """The SQL list of a set's tagged members."""
    return f"""from_json({payload(value)}, '["VARCHAR"]')"""
