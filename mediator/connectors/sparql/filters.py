"""Conditions as FILTER expressions with exactly our meaning.

SPARQL's errors do not fall where our NULLs do: `1 != "a"` may be an error there, and is true here. So a
condition is written in one of two ways, as a test that it is true or a test that it is false, and neither
test cares whether its other outcome is false or an error.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal

from mediator.algebra.expressions import Call, Expr, condition
from mediator.connectors.sparql.operands import EXACT, Operand, RefusedError
from mediator.connectors.sparql.syntax import string_text
from mediator.logic.types import MOMENTS, NUMBERS, Kind, Type, comparable_kinds
from mediator.logic.values import LanguageString, Value, lexical

_SIGNS = {"eq": "=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_OPPOSITES = {"lt": "ge", "le": "gt", "gt": "le", "ge": "lt"}
_TEXT_FUNCTIONS = {"contains": "CONTAINS", "startsWith": "STRSTARTS", "endsWith": "STRENDS"}
_STRING = frozenset({Kind.STRING})
_BOOLEAN = frozenset({Kind.BOOLEAN})
_TEXTS = frozenset({Kind.STRING, Kind.LANGUAGE_STRING})
_ORDERED = (NUMBERS, _STRING, _BOOLEAN, MOMENTS)
# A number with this few digits compares with an `xsd:float` as it does with the double of the same text.
_FLOAT_DIGITS = 6
# XML Schema asks implementations for no more digits than these.
_PORTABLE_DIGITS = 18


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
            return _unless(self._test(arguments[0], True)) if wanted else self._test(arguments[0], True)
        if name == "ne":
            return self._test(condition("eq", *arguments), not wanted)
        if name not in (*_SIGNS, *_TEXT_FUNCTIONS, "not_null", "oneOf"):
            raise RefusedError(f"`{name}` has no exact counterpart in SPARQL")
        first, *others = map(self._operand, arguments)
        if name == "not_null":
            return all_of(first.presence()) if wanted else _unless(all_of(first.presence()))
        if name in ("eq", "oneOf"):
            holds = any_of([equal(first, each) for each in others])
            if wanted and len(others) == 1:
                return holds
            present = [test for each in (first, *others) for test in each.presence()]
            return all_of([*present, holds if wanted else _unless(holds)])
        if len(others) != 1:
            raise RefusedError(f"`{name}` with further arguments stays local")
        if name in _TEXT_FUNCTIONS:
            return _text_test(_TEXT_FUNCTIONS[name], first, others[0], wanted)
        return _ordered(_SIGNS[name if wanted else _OPPOSITES[name]], first, others[0])


def all_of(tests: Sequence[str]) -> str:
    kept = list(dict.fromkeys(each for each in tests if each != "true"))
    return "false" if "false" in kept else " && ".join(kept) or "true"


def any_of(tests: Sequence[str]) -> str:
    kept = list(dict.fromkeys(each for each in tests if each != "false"))
    if "true" in kept or len(kept) < 2:
        return "true" if "true" in kept else kept[0] if kept else "false"
    return f"({' || '.join(kept)})"


def _unless(test: str) -> str:
    return {"true": "false", "false": "true"}.get(test) or f"!COALESCE({test}, false)"


def equal(left: Operand, right: Operand) -> str:
    common = _common_kinds(left, right)
    present = [*left.presence(), *right.presence()]
    if left.variable is None and right.variable is None and common and common <= EXACT:
        return all_of([*present, "true" if left.value == right.value else "false"])
    if not (common and left.is_term and right.is_term):
        return "false"
    same = f"sameTerm({left.text}, {right.text})"
    if common <= EXACT:
        return all_of([*present, same])
    if not left.is_constant and not right.is_constant:
        by_value = [f"{_number(left, right)} = {_number(right, left)}"]
        if common & MOMENTS:
            by_value.append(_compared("=", MOMENTS, left, right))
        return all_of([*present, any_of([same, *by_value])])
    if unsupported := common.difference(_TEXTS, EXACT, *_ORDERED):
        raise RefusedError(f"endpoints differ in how they compare {Type(unsupported)}")
    ways = [same] if common & EXACT else []
    ways += [_compared("=", family, left, right) for family in _ORDERED if common & family - EXACT]
    if Kind.LANGUAGE_STRING in common:
        tags = [_language(left), _language(right)]
        ways.append(f'{_text(left)} = {_text(right)} && {tags[0]} = {tags[1]} && {tags[0]} != ""')
    return all_of([*present, any_of(ways)])


def _ordered(sign: str, left: Operand, right: Operand) -> str:
    common = _common_kinds(left, right)
    if unsupported := common.difference(*_ORDERED):
        what = "values of unknown kinds" if len(unsupported) > 2 else Type(unsupported)
        raise RefusedError(f"endpoints differ in how they order {what}")
    ways = [_compared(sign, family, left, right) for family in _ORDERED if common & family]
    return all_of([*left.presence(), *right.presence(), any_of(ways)])


def _common_kinds(left: Operand, right: Operand) -> frozenset[Kind]:
    for each in (left.value, right.value):
        if isinstance(each, int | Decimal) and _digits(each) > _PORTABLE_DIGITS:
            raise RefusedError(f"endpoints need not know numbers of more than {_PORTABLE_DIGITS} digits")
    return comparable_kinds(Type(left.result_kinds)) & comparable_kinds(Type(right.result_kinds))


def _compared(sign: str, family: frozenset[Kind], left: Operand, right: Operand) -> str:
    sides = left.text, right.text
    if family == NUMBERS:
        sides = _number(left, right), _number(right, left)
    elif family == MOMENTS:
        sides = _instant(left), _instant(right)
    elif family == _STRING:
        sides = _text(left), _text(right)
    elif sign != "=":
        sides = f"IF({left.text}, 1, 0)", f"IF({right.text}, 1, 0)"
    return all_of([*left.is_among(family), *right.is_among(family), f"{sides[0]} {sign} {sides[1]}"])


def _text_test(function: str, text: Operand, part: Operand, wanted: bool) -> str:
    if not (text.result_kinds & _TEXTS and part.result_kinds & _TEXTS):
        return "false"
    guards = [test for each in (text, part) for test in (*each.presence(), *each.is_among(_TEXTS))]
    return all_of([*guards, f"{'' if wanted else '!'}{function}({_text(text)}, {_text(part)})"])


def _text(operand: Operand) -> str:
    return string_text(operand.value) if isinstance(operand.value, str) else f"STR({operand.text})"


def _language(operand: Operand) -> str:
    if isinstance(operand.value, LanguageString):
        return string_text(operand.value.language)
    return f"LCASE(LANG({operand.text}))"


def _number(operand: Operand, other: Operand) -> str:
    """We read an `xsd:float` as the double of the same text; SPARQL rounds the other side to a float."""
    text = operand.text
    if operand.is_constant or is_short_number(other.value):
        return text
    return f"IF(DATATYPE({text}) = xsd:float, xsd:double(STR({text})), {text})"


def is_short_number(value: Value | None) -> bool:
    return (
        isinstance(value, int | Decimal) and not isinstance(value, bool) and _digits(value) <= _FLOAT_DIGITS
    )


def _instant(operand: Operand) -> str:
    """A moment without a zone is in UTC here; SPARQL leaves that to the endpoint."""
    text = operand.text
    return text if operand.is_constant else f'xsd:dateTime(CONCAT(STR({text}), IF(TZ({text}) = "", "Z", "")))'


def _digits(number: int | Decimal) -> int:
    return len(lexical(number).lstrip("-0").replace(".", ""))
