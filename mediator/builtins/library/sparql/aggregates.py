"""What SPARQL's aggregates need beyond the ordinary ones, where a column holds terms of several kinds."""

from __future__ import annotations

from functools import partial

from mediator.builtins.declarations import SPARQL, Aggregator, Form
from mediator.builtins.library.aggregates import values_in
from mediator.builtins.library.sparql.declaring import PLAIN, applied, declared
from mediator.builtins.sql import canonical
from mediator.builtins.sql.domains import EXACT, REAL, ROUNDED, VALUE, WHOLE, Domain
from mediator.builtins.sql.ordering import sort_key, sort_keys
from mediator.builtins.sql.text import Sql, case, cast_to, let, listed, when_present
from mediator.logic.types import DOUBLE, INTEGER, NUMBERS, STRING, Type

_NUMBER = Type(NUMBERS)
# DuckDB joins a list only by a constant separator.
_JOINED = """coalesce(list_aggr(from_json({0}, '["VARCHAR"]'), 'string_agg', {1}), '')"""


def _extreme(function: str, column: Sql, distinct: str) -> Sql:
    key = let(sort_key, applied(SPARQL + "value", column))
    return Sql(f"arg_{function}({column}, row({key}, {column}))", column.type)


def _texts(column: Sql, distinct: str) -> Sql:
    """As a list in JSON, since the separator that will join them cannot come with a measure."""
    text = canonical.text(Sql("_term", column.type))
    texts = f"list_transform({values_in(column, distinct)}, lambda _term: {text})"
    return Sql(f"coalesce(CAST(to_json({texts}) AS VARCHAR), '[]')", STRING)


def _sum_of_different(column: Sql, distinct: str) -> Sql:
    """Terms with the same value, such as 1 and 1.0, count apart."""

    def write(numbers: Sql) -> str:
        def total(domain: Domain, of: Type) -> str:
            each = domain.read(Sql("_number", _NUMBER))
            summed = f"coalesce(list_sum(list_transform({numbers}, lambda _number: {each})), 0)"
            return canonical.tagged(cast_to(summed, of))

        def has(tag: str) -> str:
            return f"list_contains(list_transform({numbers}, lambda _number: left(_number, 1)), '{tag}')"

        return case(
            [
                (has("f"), total(REAL, DOUBLE)),
                (has("d"), total(EXACT, ROUNDED)),
                (None, total(WHOLE, INTEGER)),
            ]
        )

    number = canonical.tagged(applied(SPARQL + "number", Sql("_term", column.type)))
    numbers = f"list_transform({values_in(column, 'DISTINCT ')}, lambda _term: {number})"
    return Sql(let(write, Sql(numbers, _NUMBER)), _NUMBER)


def _rank(direction: str, value: Sql) -> str:
    """Text that sorts as the value does. None starts with another, so several can stand in a row."""
    keys = listed(f"{key}, '{direction} NULLS FIRST'" for key in sort_keys(value))
    return when_present([value], f"hex(create_sort_key({keys}))")


AGGREGATORS = (
    Aggregator(SPARQL + "min", partial(_extreme, "min")),
    Aggregator(SPARQL + "max", partial(_extreme, "max")),
    Aggregator(SPARQL + "texts", _texts),
    Aggregator(SPARQL + "sumOfDifferent", _sum_of_different),
)
FUNCTIONS = (
    declared("joined", Form((PLAIN, PLAIN), STRING, _JOINED, bare=True)),
    declared("ascending", Form((VALUE,), STRING, partial(_rank, "ASC"))),
    declared("descending", Form((VALUE,), STRING, partial(_rank, "DESC"))),
)
