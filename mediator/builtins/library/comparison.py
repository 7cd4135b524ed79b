"""Comparisons

Numbers compare by value, so `1`, `1.0` and `1.0d` are equal; against a double, only about 15 digits are
reliable. NaN equals itself and is the greatest number. Text compares by code point. Moments compare as
instants, and one without a zone is in UTC. Dates compare by the calendar; a date is before or after a
moment as its midnight is, but never equal to it. Values of unlike kinds are different, and neither is the
lesser.
"""

from __future__ import annotations

import itertools
from decimal import Decimal

from mediator.algebra.expressions import Expr
from mediator.builtins.calls import call
from mediator.builtins.declarations import Form, Function
from mediator.builtins.sql.domains import DAY, REAL, UTC, VALUE, WHOLE, only
from mediator.builtins.sql.ordering import EXACT_UNCHANGED, exact_key, match_key
from mediator.builtins.sql.tags import after_label
from mediator.builtins.sql.text import Sql, joined, listed, when_present
from mediator.logic.types import BOOLEAN, Kind, Type

_ORDERED_KINDS = (
    *(Kind.STRING, Kind.IRI, Kind.BOOLEAN, Kind.INSTANT),
    *(Kind.TIME, Kind.DURATION, Kind.MONTHS, Kind.BINARY),
)


def _matching(operator: str) -> list[Form]:
    def write(left: Sql, right: Sql) -> str:
        return f"({match_key(left, right.type)} {operator} {match_key(right, left.type)})"

    return [Form((VALUE, VALUE), BOOLEAN, write, bare=True)]


def _ordering(operator: str) -> list[Form]:
    def exact(left: Sql, right: Sql) -> str:
        return f"({exact_key(left, right.type)} {operator} {exact_key(right, left.type)})"

    def labelled(left: Sql, right: Sql) -> str:
        keys = (f"row({after_label(each)}, {each})" for each in (left, right))
        return when_present([left, right], joined(operator, keys))

    plain = f"({{0}} {operator} {{1}})"
    return [
        Form((WHOLE, WHOLE), BOOLEAN, plain),
        Form((EXACT_UNCHANGED, EXACT_UNCHANGED), BOOLEAN, exact),
        *(Form((each, each), BOOLEAN, plain) for each in (REAL, *map(only, _ORDERED_KINDS), DAY, UTC)),
        *(Form((only(kind), only(kind)), BOOLEAN, labelled) for kind in (Kind.LANGUAGE_STRING, Kind.OTHER)),
    ]


def _one_of(value: Sql, *candidates: Sql) -> str:
    keys: dict[Type, list[str]] = {}
    for each in candidates:
        keys.setdefault(each.type, []).append(match_key(each, value.type))
    tests = (f"({match_key(value, of)} IN ({listed(alike)}))" for of, alike in keys.items())
    return when_present(candidates, joined("OR", tests))


def _all(function: str, pairs: list[tuple[Expr, Expr]]) -> Expr:
    tests = [call(function, pair) for pair in pairs]
    return tests[0] if len(tests) == 1 else call("and", tests)


FUNCTIONS = (
    Function("eq", _matching("="), "`=`", ((1, Decimal("1.0")), True), aliases=("isEqual",)),
    Function("ne", _matching("<>"), "`!=`", ((1, "1"), True)),
    Function("lt", _ordering("<"), "`<`", (("Z", "a"), True), aliases=("less",)),
    Function("le", _ordering("<="), "`<=`", ((2, 2), True), aliases=("lessOrEqual",)),
    Function("gt", _ordering(">"), "`>`", ((10, 9.5), True), aliases=("greater",)),
    Function("ge", _ordering(">="), "`>=`", ((1, 2), False), aliases=("greaterOrEqual",)),
    Function(
        "between",
        [Form((VALUE, VALUE, VALUE), BOOLEAN)],
        "The first argument is at least the second and at most the third.",
        ((5, 1, 5), True),
        lower=lambda value, low, high: _all("le", [(low, value), (value, high)]),
    ),
    Function(
        "equals",
        [Form((VALUE, VALUE), BOOLEAN, rest=VALUE)],
        "All arguments are equal.",
        ((2, 2, 3), False),
        lower=lambda *values: _all("eq", list(itertools.pairwise(values))),
    ),
    Function(
        "different",
        [Form((VALUE, VALUE), BOOLEAN, rest=VALUE)],
        "No two arguments are equal.",
        ((1, 2, 1), False),
        lower=lambda *values: _all("ne", list(itertools.combinations(values, 2))),
    ),
    Function(
        "oneOf",
        [Form((VALUE, VALUE), BOOLEAN, _one_of, rest=VALUE)],
        "The first argument equals one of the others.",
        (("DE", "AT", "DE"), True),
    ),
)
