"""Expressions as people read them."""

from __future__ import annotations

import json
from collections.abc import Callable

from mediator.algebra.expressions import Build, Col, Const, Expr, Param, Unbuild
from mediator.algebra.nullability import is_widening
from mediator.logic.names import Names
from mediator.logic.templates import Template
from mediator.logic.values import IRI, Value, lexical

_OPERATORS = {
    **{"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="},
    **{"plus": "+", "minus": "-", "mult": "*", "div": "/", "mod": "%", "and": "and", "or": "or"},
}


def value_text(value: Value | None, names: Names) -> str:
    if value is None:
        return "no value"
    if isinstance(value, IRI):
        return names.short(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else lexical(value)


def expression_text(expr: Expr, names: Names, column: Callable[[Col], str] = lambda each: each.name) -> str:
    def text(each: Expr, nested: bool = False) -> str:
        match each:
            case Col():
                return column(each)
            case Const():
                return value_text(each.value, names)
            case Param():
                return f"?{each.name}"
            case Build():
                return f"{_template_text(each.template, names)}({', '.join(map(text, each.arguments))})"
            case Unbuild():
                return f"argument {each.index + 1} of {text(each.arguments[0], True)}"
        if is_widening(each):
            return text(each.arguments[0], nested)
        if each.function in _OPERATORS:
            joined = f" {_OPERATORS[each.function]} ".join(text(part, True) for part in each.arguments)
            return f"({joined})" if nested else joined
        return f"{each.function}({', '.join(map(text, each.arguments))})"

    return text(expr)


def _template_text(template: Template, names: Names) -> str:
    functor = IRI(template.parts[0].removesuffix("/"))
    return (
        names.short(functor) if template == Template.of_function(functor, template.arity) else f"<{template}>"
    )
