"""Random values

Those that take an identifier give the same value for it throughout one query, and another in the next.
"""

from __future__ import annotations

from datetime import timedelta

from mediator.algebra.expressions import Expr, Param
from mediator.builtins.calls import call
from mediator.builtins.declarations import INTERNAL, Form, Function
from mediator.builtins.sql import canonical, domains
from mediator.builtins.sql.domains import VALUE, WHOLE
from mediator.builtins.sql.text import Sql, when_present
from mediator.logic.types import ANY, BOOLEAN, DOUBLE, DURATION, INTEGER, MONTHS, Type, common_type
from mediator.logic.values import IRI

SEED = Param("#seed", INTEGER)


def _draw(purpose: str, seed: Sql, identifier: Sql, count: str) -> str:
    """A number from 0 up to but not including `count`; NULL unless that is positive."""
    key = f"'{purpose}' || {seed} || {canonical.tagged(identifier)}"
    return f"CAST(md5_number({key}) >> 1 AS HUGEINT) % CASE WHEN {count} > 0 THEN {count} END"


def _integer(seed: Sql, identifier: Sql, low: Sql, high: Sql) -> str:
    return f"CAST({low} + {_draw('int', seed, identifier, f'CAST({high} AS HUGEINT) - {low} + 1')} AS BIGINT)"


def _boolean(seed: Sql, identifier: Sql) -> str:
    return f"({_draw('bool', seed, identifier, '2')} = 1)"


def _length(seed: Sql, identifier: Sql, limit: Sql) -> str:
    return f"CAST({_draw('duration', seed, identifier, limit.text)} AS BIGINT)"


def _choice(seed: Sql, identifier: Sql, *choices: Sql) -> Sql:
    common = common_type(each.type for each in choices)
    branches = "".join(
        f" WHEN {index} THEN {canonical.widen(each, common)}" for index, each in enumerate(choices)
    )
    return Sql(
        when_present(choices, f"CASE {_draw('enum', seed, identifier, str(len(choices)))}{branches} END"),
        common,
    )


def _seeded(name: str, forms: list[Form], doc: str, *example: object) -> list[Function]:
    """The function that users call, and the one with the query's seed before their arguments."""

    def lower(*arguments: Expr) -> Expr:
        return call(INTERNAL + name, [SEED, *arguments])

    def public(form: Form) -> Form:
        gives: Type = form.gives or ANY
        return Form(form.parameters[1:], gives, rest=form.rest)

    return [
        Function(
            name, [*map(public, forms)], doc, ((IRI("https://example.org/Leon"), *example), ...), lower=lower
        ),
        Function(INTERNAL + name, forms),
    ]


FUNCTIONS = (
    Function(
        "random",
        [Form((), DOUBLE, "random()")],
        "A double from 0 up to 1, new at each call.",
        ((), ...),
        volatile=True,
    ),
    *_seeded(
        "randomInt",
        [Form((WHOLE, VALUE, WHOLE, WHOLE), INTEGER, _integer, partial=True)],
        "An integer between two limits, both included.",
        1,
        6,
    ),
    *_seeded("randomBool", [Form((WHOLE, VALUE), BOOLEAN, _boolean)], "True or false."),
    *_seeded(
        "randomDuration",
        [
            Form((WHOLE, VALUE, domains.DURATION), DURATION, _length, partial=True),
            Form((WHOLE, VALUE, domains.MONTHS), MONTHS, _length, partial=True),
        ],
        "A duration shorter than the given one.",
        timedelta(days=7),
    ),
    *_seeded(
        "randomEnum",
        [Form((WHOLE, VALUE, VALUE), None, _choice, rest=VALUE)],
        "One of the other arguments.",
        "red",
        "green",
    ),
)
