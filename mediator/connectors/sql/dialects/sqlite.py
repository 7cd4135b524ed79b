"""SQLite 3.34 and later, where any column may hold any value.

Decimals with a scale are computed as integers, dates and times as text of a fixed width.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar

import sqlalchemy as sa

from mediator.algebra.schema import Relation
from mediator.connectors.protocol import Statistics
from mediator.connectors.sql.catalogue import Catalogue
from mediator.connectors.sql.dialects import sqlite_catalogue
from mediator.connectors.sql.dialects.base import BOOLEANS, STANDARD, Dialect, KeyColumn, key_row, packed
from mediator.connectors.sql.storage import Collation, Declared, Storage
from mediator.connectors.sql.syntax import Node, RefusalError, Sql, sql
from mediator.connectors.sql.zones import in_utc
from mediator.logic import types
from mediator.logic.types import Kind, Type

# The digits that a double keeps.
_EXACT_DIGITS = 15
# With more, everyday amounts would not fit 64 bits.
_MOST_BOUND_PLACES = 6
_BINARY = Collation("binary", exact=True, ordered=True)
# With a modifier, the date functions turn 30 February into March, which then differs from what is stored.
_DAY = "date({0}, '+0 days') = {0} AND {0} >= '0001-01-01'"
_CLOCK = "datetime(substr({0}, 1, 19) || ltrim(substr({0}, 20), '.0123456789'))"
_MOMENT = Storage(
    types.DATETIME,
    _CLOCK + " || substr(printf('%.6f', CAST(substr({0}, 20, 7) AS REAL)), -7)",
    f"{_DAY.format('substr({0}, 1, 10)')} AND {_CLOCK} IS NOT NULL",
)
_STORAGES = {
    "integer": Storage(types.INTEGER, guard="typeof({0}) = 'integer'", wide=True),
    "double": Storage(types.DOUBLE, guard="typeof({0}) = 'real'"),
    "number": Storage(types.DOUBLE, "CAST({0} AS REAL)", "typeof({0}) IN ('integer', 'real')"),
    "decimal": Storage(types.decimal_type(None), guard="{0} BETWEEN -1e308 AND 1e308"),
    "boolean": Storage(types.BOOLEAN, guard="typeof({0}) = 'integer' AND {0} IN (0, 1)"),
    "text": Storage(types.STRING, guard="typeof({0}) = 'text'", collation=_BINARY),
    "anything": Storage(types.STRING, "CAST({0} AS TEXT)", collation=_BINARY),
    "blob": Storage(types.BINARY, guard="typeof({0}) = 'blob'"),
    "date": Storage(types.DATE, guard=_DAY),
    "datetime": _MOMENT,
    "instant": replace(_MOMENT, type=types.INSTANT),
    "time": Storage(
        types.TIME,
        "time(substr({0}, 1, 8)) || substr(printf('%.6f', CAST(substr({0}, 9, 7) AS REAL)), -7)",
        "{0} GLOB '[0-2][0-9]:*' AND {0} NOT GLOB '*[^0-9:.]*' AND {0} < '24:' "
        "AND time(substr({0}, 1, 8)) IS NOT NULL",
    ),
}
# The reader can tell these apart from faults by their Python type.
_SELF_EVIDENT = frozenset({"integer", "double", "boolean", "text", "anything", "blob"})


class Sqlite(Dialect):
    functions: ClassVar = {
        **STANDARD,
        **BOOLEANS,
        "exact": "({0} COLLATE BINARY)",
        "ordered": "({0} COLLATE BINARY)",
        "integer": "{0}",
        "double": "CAST({0} AS REAL)",
        "mod": "({0} % {1})",
        # An overflow silently gives floating point; `abs` of the least integer raises the error it should.
        "checked": "CASE typeof({0}) WHEN 'real' THEN abs(-9223372036854775807 - 1) ELSE {0} END",
        "concat": "({0} || {1})",
        "length": "length({0})",
        "substring": "substr({0}, {1} + 1, {2} - {1})",
        "contains": "instr({0}, {1}) > 0",
        "startsWith": "substr({0}, 1, length({1})) = {1}",
        "endsWith": "substr({0}, length({0}) - length({1}) + 1) = {1}",
        "date_part": "CAST(substr({0}, {1}) AS INTEGER)",
        "is_iri": (
            "{0} GLOB '[A-Za-z]*:*' AND substr({0}, 1, instr({0}, ':') - 1) NOT GLOB '*[^A-Za-z0-9+.-]*' "
            "AND {0} NOT GLOB '*[' || char(1) || '- <>\"{{}}|\\^`' || char(127) || ']*'"
        ),
        "integer_text": "CAST({0} AS TEXT)",
        "date_text": "CAST({0} AS TEXT)",
        "text_integer": "CASE WHEN CAST(CAST({0} AS INTEGER) AS TEXT) = {0} THEN CAST({0} AS INTEGER) END",
    }
    session = ("PRAGMA query_only = ON",)
    literal = plain = sorted = _BINARY
    limits = recursion = nulls_first = dynamic_types = scaled_decimals = wide_binds = True
    loose_text_keys = True
    batch_size = 200_000
    max_list = max_parameters = 32_000
    max_tables = 64
    max_branches = 500
    max_digits = 19
    max_scale = 18

    def compiler(self, paramstyle: Any) -> sa.Dialect:
        from sqlalchemy.dialects.sqlite.base import SQLiteDialect

        return SQLiteDialect(paramstyle=paramstyle)

    def catalogue(self, catalogue: Catalogue) -> list[Relation]:
        return sqlite_catalogue.relations(catalogue)

    def statistics(self, catalogue: Catalogue, relation: Relation) -> Statistics | None:
        return sqlite_catalogue.statistics(catalogue, relation)

    def stored_as(self, declared: Declared) -> Storage:
        form = sqlite_catalogue.form_of(declared) or "anything"
        storage = _STORAGES[form]
        if form == "decimal" and declared.sizes and declared.sizes[0] <= _EXACT_DIGITS:
            scale = declared.decimal.scale or 0
            # SQLite does not hold values to the declared precision, so there is room for all a double can.
            digits = _EXACT_DIGITS - scale
            storage = Storage(
                types.decimal_type(scale, digits),
                f"CAST(round({{0}} * {10**scale}) AS INTEGER)",
                f"{{0}} BETWEEN -{10**digits - 1} AND {10**digits - 1}",
            )
        if "row id" in declared.traits:
            return replace(storage, guard=None)
        if storage.collation and (name := declared.trait("collate")):
            storage = replace(
                storage, collation=Collation(name, installed=name != "custom", usable=name != "custom")
            )
        if storage.collation and "unsortable" in declared.traits:
            storage = replace(storage, collation=replace(storage.collation, ordered=False, sortable=False))
        if form in _SELF_EVIDENT:
            return storage
        return replace(
            storage,
            fetch=f"CASE WHEN {storage.guard} THEN {storage.value} WHEN {{0}} IS NOT NULL THEN x'00' END",
        )

    def adapter(self, of: Type, *, key: bool = False) -> Callable[[Any], Any]:
        if of.kinds == {Kind.DECIMAL}:
            if of.scale is None:
                if not key:
                    raise RefusalError("the database holds decimals without a scale as floating point")
                return _as_stored_number
            places = of.scale
            if places > _MOST_BOUND_PLACES and not key:
                raise RefusalError("the database's integers cannot hold decimals with so many places")
            return lambda value: _scaled(value, places)
        match of.native:
            case Kind.DATE:
                return lambda value: value.isoformat()
            case Kind.TIME:
                return lambda value: value.isoformat("microseconds")
            case Kind.DATETIME | Kind.INSTANT:
                return lambda value: in_utc(value).isoformat(" ", "microseconds")
            case Kind.BOOLEAN:
                return int
            case Kind.DOUBLE:
                return float
        return super().adapter(of)

    def places(self, of: Type) -> int:
        return of.scale or 0

    def date_part(self, template: str, part: str, moment: Node) -> Node:
        return sql(template, moment, Sql({"year": "1, 4", "month": "6, 2", "day": "9, 2"}[part]))

    def packs(self, of: Type) -> bool:
        # JSON has no bytes, and SQLite does not always read a double's text back to the same double.
        return of not in (types.BINARY, types.DOUBLE, types.decimal_type(None))

    def among_packed(self, columns: Sequence[KeyColumn]) -> Node:
        items = ", ".join(f"json_extract(value, '$[{index}]')" for index in range(len(columns)))
        template = f"{{0}} IN (SELECT {items if len(columns) > 1 else 'value'} FROM json_each({{1}}))"
        return sql(
            template, key_row(columns), packed(lambda keys: json.dumps(keys, ensure_ascii=False), *columns)
        )


def _scaled(value: Decimal | int, places: int) -> int | float:
    numerator, denominator = value.as_integer_ratio()
    whole = numerator * 10**places // denominator
    # Beyond 64 bits it equals no key, and is an overflow in arithmetic.
    return whole if -(2**63) <= whole < 2**63 else float(whole)


def _as_stored_number(value: Decimal | int) -> int | float | None:
    if value == int(value) and -(2**63) <= value < 2**63:
        return int(value)
    return float(value) if Decimal(repr(float(value))) == value else None
