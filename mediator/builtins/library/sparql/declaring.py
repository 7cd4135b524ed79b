"""What the declarations of SPARQL's functions share."""

from __future__ import annotations

from collections.abc import Callable, Sequence, Set
from dataclasses import replace

from mediator.algebra.blocks import all_of
from mediator.algebra.expressions import NULL, Call, Const, Expr, condition, const, convert
from mediator.builtins import dispatch
from mediator.builtins.calls import call, function_named
from mediator.builtins.declarations import SPARQL, Form, Function
from mediator.builtins.sql.domains import VALUE, only
from mediator.builtins.sql.text import Sql
from mediator.logic.types import ANY, Kind, Type

PLAIN = only(Kind.STRING)
SPELT = only(Kind.OTHER)


def declared(name: str, *forms: Form, specialise: Callable[..., Expr | None] | None = None) -> Function:
    return Function(SPARQL + name, [replace(each, partial=True) for each in forms], specialise=specialise)


def composed(name: str, lower: Callable[..., Expr]) -> Function:
    """A function that is written in terms of others."""
    return Function(SPARQL + name, [Form((), ANY, rest=VALUE)], lower=lower)


def sparql(name: str, *arguments: Expr) -> Expr:
    return call(SPARQL + name, arguments)


def applied(name: str, *arguments: Sql) -> Sql:
    """The SQL of another built-in."""
    return dispatch.apply(function_named(name), arguments)


def restricted(expr: Expr, kinds: Set[Kind]) -> Expr:
    """No value unless it is of these kinds, which must not split a family of comparable kinds."""
    if expr.type.kinds <= kinds:
        return expr
    return convert(expr, Type(expr.type.kinds & kinds)) if expr.type.kinds & kinds else NULL


def settled(answer: Expr | bool, arguments: Sequence[Expr]) -> Expr:
    """A result that the types have decided, and that needs only the arguments to have values."""
    result = const(answer) if isinstance(answer, bool) else answer
    present = all_of(condition("not_null", each) for each in arguments)
    return Call("if", (present, result, Const(None, result.type)), result.type)
