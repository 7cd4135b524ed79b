"""Typed scalar expressions.

NULL is "no value". A call with a NULL argument is NULL unless its function is in `LENIENT`, and a condition
holds only when it is true. The planner itself writes these functions; `mediator.builtins` declares them all:

| Function | Meaning |
|---|---|
| `eq`, `ne` | numbers, moments and days by value; text by code point; values of unlike kinds differ |
| `lt`, `le`, `gt`, `ge` | likewise; NULL for unlike kinds |
| `and`, `or`, `not` | three-valued; `and` and `or` take any number of arguments |
| `not_true(c)` | true when `c` is false or NULL |
| `not_null(x)`, `coalesce(x, ...)`, `if(c, x, y)` | as in SQL; `if` gives `y` when `c` is NULL |
| `text(x)` | the canonical text, as `values.lexical` gives it |
| `from_text(s)` | the value of the call's type whose canonical text is exactly `s`, or NULL |
| `convert(x)` | the value of the call's type that equals `x`, or NULL; to a wider type, `x` unchanged |
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from mediator.logic.templates import Template
from mediator.logic.types import BOOLEAN, NOTHING, OBJECT, Type
from mediator.logic.values import Value, encode, type_of

LENIENT = frozenset({"and", "or", "not_true", "not_null", "coalesce", "if"})
# How mappings make a literal: from its text, then its language or data type.
LABELLED = frozenset({"#withLanguage", "#withDatatype", "#spelt", "#speltOrValue"})


@dataclass(frozen=True, slots=True)
class Col:
    """A column of the input with this alias."""

    alias: int
    name: str
    type: Type = field(compare=False)


@dataclass(frozen=True, slots=True, eq=False)
class Const:
    value: Value | None
    type: Type

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Const) or self.type != other.type:
            return False
        if self.value is None or other.value is None:
            return self.value is other.value
        return encode(self.value) == encode(other.value)

    def __hash__(self) -> int:
        return hash(self.value)


@dataclass(frozen=True, slots=True)
class Param:
    """A value that is given when the plan runs. It may be NULL."""

    name: str
    type: Type


@dataclass(frozen=True, slots=True)
class Call:
    function: str
    arguments: tuple[Expr, ...]
    type: Type


@dataclass(frozen=True, slots=True)
class Build:
    """An IRI that stays unbuilt as long as it can."""

    template: Template
    arguments: tuple[Expr, ...]

    @property
    def type(self) -> Type:
        return OBJECT


@dataclass(frozen=True, slots=True)
class Unbuild:
    """Argument `index` of the IRI `arguments[0]`, read as `type`; NULL if no such value builds that IRI.

    The type is one kind, or text and objects together.
    """

    template: Template
    index: int
    arguments: tuple[Expr]
    type: Type


Expr: TypeAlias = Col | Const | Param | Call | Build | Unbuild

TRUE = Const(True, BOOLEAN)
FALSE = Const(False, BOOLEAN)
NULL = Const(None, NOTHING)


def const(value: Value) -> Const:
    return Const(value, type_of(value))


def condition(function: str, *arguments: Expr) -> Call:
    return Call(function, arguments, BOOLEAN)


def convert(expr: Expr, to: Type) -> Expr:
    if expr.type == to:
        return expr
    return Const(None, to) if is_null(expr) else Call("convert", (expr,), to)


def is_null(expr: Expr) -> bool:
    return isinstance(expr, Const) and expr.value is None


def is_call(expr: Expr, function: str) -> bool:
    return isinstance(expr, Call) and expr.function == function


def is_reflexive(test: Expr) -> bool:
    """Whether it reads `x = x`, which holds wherever `x` has a value."""
    return isinstance(test, Call) and test.function == "eq" and test.arguments[0] == test.arguments[1]


def operands(expr: Expr) -> tuple[Expr, ...]:
    return expr.arguments if isinstance(expr, Call | Build | Unbuild) else ()


def with_operands(expr: Expr, arguments: tuple[Expr, ...]) -> Expr:
    match expr:
        case Call():
            return Call(expr.function, arguments, expr.type)
        case Build():
            return Build(expr.template, arguments)
        case Unbuild():
            return Unbuild(expr.template, expr.index, (arguments[0],), expr.type)
    return expr


def walk(expr: Expr) -> Iterator[Expr]:
    pending = [expr]
    while pending:
        yield (current := pending.pop())
        pending.extend(reversed(operands(current)))


def columns_in(exprs: Iterable[Expr]) -> list[Col]:
    """The columns that the expressions read, once each, in order."""
    return list(dict.fromkeys(each for expr in exprs for each in walk(expr) if isinstance(each, Col)))


def aliases_in(*exprs: Expr) -> set[int]:
    return {each.alias for expr in exprs for each in walk(expr) if isinstance(each, Col)}


def substitute(expr: Expr, change: Callable[[Col], Expr]) -> Expr:
    if isinstance(expr, Col):
        return change(expr)
    if isinstance(expr, Const | Param):
        return expr
    return with_operands(expr, tuple([substitute(each, change) for each in expr.arguments]))


def strict_columns(expr: Expr) -> set[Col]:
    """The columns whose being NULL makes the expression NULL."""
    return {each for each in (expr, *strict_parts(expr)) if isinstance(each, Col)}


def strict_parts(expr: Expr) -> Iterator[Expr]:
    """The operands, at any depth, whose being NULL makes the expression NULL."""
    if not (isinstance(expr, Call) and expr.function in LENIENT):
        for each in operands(expr):
            yield each
            yield from strict_parts(each)


def rejected_nulls(test: Expr) -> set[Col]:
    """The columns that are not NULL wherever the condition holds."""
    if isinstance(test, Call):
        if test.function == "not_null":
            return strict_columns(test.arguments[0])
        if test.function == "and":
            return set().union(*map(rejected_nulls, test.arguments))
        if test.function == "or":
            return set.intersection(*map(rejected_nulls, test.arguments))
    return strict_columns(test)
