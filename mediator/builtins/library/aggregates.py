"""Aggregates

Values of a kind that does not fit are left out. Over no values, `count` and `sum` are 0 and the others have
no value. In the sort order, objects come first, then numbers, Booleans, text, dates and moments, times,
durations, binary data and sets.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal

from mediator.builtins.declarations import Aggregator
from mediator.builtins.sql import canonical, decimals
from mediator.builtins.sql.domains import EXACT, REAL, WHOLE, Domain
from mediator.builtins.sql.ordering import sort_key
from mediator.builtins.sql.tags import has_kind, scale_of
from mediator.builtins.sql.text import Sql, case, cast_to, null
from mediator.logic.types import DOUBLE, DURATION, INTEGER, MONTHS, NOTHING, NUMBERS, Kind, common_type

_PROMOTIONS = ((Kind.DOUBLE, REAL), (Kind.DECIMAL, EXACT), (Kind.INTEGER, WHOLE))


def _in_widest_kind(column: Sql, write: Callable[[Sql], Sql]) -> Sql:
    """The aggregate in the widest kind of number that the group has."""
    domains: list[tuple[Kind, Domain]] = [each for each in _PROMOTIONS if each[0] in column.type.kinds]
    results = [write(domain.read_or_null(column)) for _, domain in domains]
    common = common_type(each.type for each in results)
    tests = [*(f"bool_or({has_kind(column, {kind})})" for kind, _ in domains[:-1]), None]
    return Sql(case(zip(tests, (canonical.widen(each, common) for each in results), strict=True)), common)


def _sum(column: Sql, distinct: str) -> Sql:
    def total(values: Sql) -> Sql:
        of = decimals.with_room(scale_of(values.type)) if values.type.native is Kind.DECIMAL else values.type
        return cast_to(f"coalesce(sum({distinct}{values}), 0)", of)

    if column.type in (DURATION, MONTHS):
        return total(column)
    return _in_widest_kind(column, total) if column.type.kinds & NUMBERS else total(null(INTEGER))


def _mean(column: Sql, distinct: str) -> Sql:
    def mean(values: Sql) -> Sql:
        if values.type == DOUBLE:
            return Sql(f"avg({distinct}{values})", DOUBLE)
        total = cast_to(f"sum({distinct}{values})", decimals.with_room(scale_of(values.type)))
        return decimals.divide(total, Sql(f"count({distinct}{values})", INTEGER))

    if column.type in (DURATION, MONTHS):
        return cast_to(mean(Sql(column.text, INTEGER)), column.type)
    return _in_widest_kind(column, mean) if column.type.kinds & NUMBERS else _nothing(column)


def _nothing(column: Sql) -> Sql:
    # It must still be an aggregate, or a query without groups would not give its one row.
    return cast_to(f"min(CASE WHEN false THEN {column} END)", NOTHING)


def _extreme(function: str) -> Callable[[Sql, str], Sql]:
    def write(column: Sql, distinct: str) -> Sql:
        if column.type.native:
            return Sql(f"{function}({column})", column.type)
        return Sql(f"arg_{function}({column}, {sort_key(column)})", column.type)

    return write


def values_in(column: Sql, distinct: str) -> str:
    """The SQL list of a group's values; NULL if there are none."""
    return f"list({distinct}{column}) FILTER ({column} IS NOT NULL)"


AGGREGATORS = (
    Aggregator(
        "count",
        lambda column, distinct: Sql(f"count({distinct}{column})", INTEGER),
        "How many values there are.",
        (("a", "b"), 2),
    ),
    Aggregator("sum", _sum, "The sum of the numbers, or of a column of durations.", ((1, 2, 4), 7)),
    Aggregator("mean", _mean, "The sum divided by the count.", ((1, 2), Decimal("1.5")), aliases=("avg",)),
    Aggregator("min", _extreme("min"), "The first value in the sort order.", ((10, 9.5), 9.5)),
    Aggregator("max", _extreme("max"), "The last value in the sort order.", (("a", "B"), "a")),
    Aggregator(
        "variance",
        lambda column, distinct: Sql(f"var_pop({distinct}{REAL.read_or_null(column)})", DOUBLE),
        "The population variance of the numbers, as a double.",
        ((1, 3), 1.0),
    ),
    Aggregator(
        "collectset",
        lambda column, _: canonical.set_of(values_in(Sql(canonical.tagged(column), NOTHING), "DISTINCT ")),
        "The values as one set.",
        ((1, 2), frozenset({1, 2})),
    ),
)
