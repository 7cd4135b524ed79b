"""Logic

An expression has no value when an argument has none or is of a kind that does not fit. A condition without
a value does not hold.
"""

from __future__ import annotations

from mediator.algebra.expressions import TRUE, Expr
from mediator.builtins.calls import call
from mediator.builtins.declarations import Form, Function
from mediator.builtins.sql.canonical import widen
from mediator.builtins.sql.domains import TRUTH, VALUE
from mediator.builtins.sql.parsing import first_of
from mediator.builtins.sql.text import Sql, joined
from mediator.logic.types import ANY, BOOLEAN, common_type


def _choice(test: Sql, then: Sql, otherwise: Sql) -> Sql:
    common = common_type([then.type, otherwise.type])
    return Sql(f"CASE WHEN {test} THEN {widen(then, common)} ELSE {widen(otherwise, common)} END", common)


def _first(*values: Sql) -> Sql:
    return first_of(list(values), common_type(each.type for each in values))


def _is_true(value: Expr) -> Expr:
    return value if value.type == BOOLEAN else call("eq", [value, TRUE])


FUNCTIONS = (
    Function(
        "and",
        [Form((), BOOLEAN, lambda *tests: joined("AND", tests or ["true"]), rest=TRUTH)],
        "All arguments are true.",
        ((True, False), False),
    ),
    Function(
        "or",
        [Form((), BOOLEAN, lambda *tests: joined("OR", tests or ["false"]), rest=TRUTH)],
        "Some argument is true.",
        ((True, False), True),
    ),
    Function("not", [Form((TRUTH,), BOOLEAN, "(NOT {0})")], "The argument is false.", ((False,), True)),
    Function(
        "xor",
        [Form((TRUTH, TRUTH), BOOLEAN, "({0} <> {1})")],
        "Exactly one argument is true.",
        ((True, True), False),
    ),
    Function(
        "istrue",
        [Form((VALUE,), BOOLEAN)],
        "The expression is true.",
        ((True,), True),
        aliases=("bool",),
        lower=_is_true,
    ),
    Function(
        "not_true",
        [Form((TRUTH,), BOOLEAN, "({0} IS NOT TRUE)")],
        "The argument is false or has no value.",
        ((False,), True),
    ),
    Function(
        "not_null",
        [Form((VALUE,), BOOLEAN, "({0} IS NOT NULL)")],
        "The argument has a value, which one from `_optional` may lack.",
        ((1,), True),
        aliases=("bound",),
    ),
    Function(
        "coalesce",
        [Form((VALUE,), None, _first, rest=VALUE)],
        "The first argument that has a value.",
        (("a", "b"), "a"),
    ),
    Function(
        "if",
        [Form((TRUTH, VALUE, VALUE), None, _choice)],
        "The second argument if the first is true, else the third.",
        ((False, 1, "none"), "none"),
    ),
    Function(
        "math",
        [Form((VALUE,), ANY)],
        "The value of an expression: `_math(plus(?X, 1), ?Y)` is `?Y := ?X + 1`.",
        ((3,), 3),
        lower=lambda value: value,
    ),
)
