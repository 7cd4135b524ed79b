"""Conditions as FILTER expressions with exactly our meaning.

SPARQL's errors do not fall where our NULLs do: `1 != "a"` may be an error there, and is true here. So a
condition is written in one of two ways, as a test that it is true or a test that it is false, and neither
test cares whether its other outcome is false or an error.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mediator.algebra.expressions import Call, Expr, condition
from mediator.connectors.sparql.comparisons import equal, ordered, text_test
from mediator.connectors.sparql.operands import Operand, RefusedError
from mediator.connectors.sparql.syntax import all_of, any_of, unless

_OPPOSITES = {"lt": "ge", "le": "gt", "gt": "le", "ge": "lt"}
_TEXT_FUNCTIONS = {"contains": "CONTAINS", "startsWith": "STRSTARTS", "endsWith": "STRENDS"}


class Filters:
    def __init__(self, operand: Callable[[Expr], Operand]) -> None:
        self._operand = operand

    def lines(self, tests: Sequence[Expr]) -> list[str]:
        texts = dict.fromkeys(self._test(each, True) for each in tests)
        return [f"FILTER({text})" for text in texts if text != "true"]

    def _test(self, expr: Expr, wanted: bool) -> str:
        """An expression that is true exactly when the condition is `wanted`."""
        if not isinstance(expr, Call) or expr.function == "convert":
            return equal(self._operand(expr), Operand.of(wanted))
        name, arguments = expr.function, expr.arguments
        if name in ("and", "or"):
            combine = all_of if (name == "and") == wanted else any_of
            return combine([self._test(each, wanted) for each in arguments])
        if name == "not":
            return self._test(arguments[0], not wanted)
        if name == "not_true":
            return unless(self._test(arguments[0], True)) if wanted else self._test(arguments[0], True)
        if name == "ne":
            return self._test(condition("eq", *arguments), not wanted)
        if name not in (*_OPPOSITES, *_TEXT_FUNCTIONS, "eq", "not_null", "oneOf"):
            raise RefusedError(f"`{name}` has no exact counterpart in SPARQL")
        first, *others = map(self._operand, arguments)
        if name == "not_null":
            return all_of(first.presence()) if wanted else unless(all_of(first.presence()))
        if name in ("eq", "oneOf"):
            holds = any_of([equal(first, each) for each in others])
            if wanted and len(others) == 1:
                return holds
            present = [test for each in (first, *others) for test in each.presence()]
            return all_of([*present, holds if wanted else unless(holds)])
        if len(others) != 1:
            raise RefusedError(f"`{name}` with further arguments stays local")
        if name in _TEXT_FUNCTIONS:
            return text_test(_TEXT_FUNCTIONS[name], first, others[0], wanted)
        return ordered(name if wanted else _OPPOSITES[name], first, others[0])
