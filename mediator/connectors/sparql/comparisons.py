"""Comparisons as SPARQL expressions that are true exactly when ours are."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import UTC, date, datetime, time
from decimal import Decimal

from mediator.connectors.sparql.operands import EXACT, Operand, RefusedError
from mediator.connectors.sparql.syntax import all_of, any_of, string_text, term_text, unless
from mediator.logic.types import DAYS, MOMENTS, NUMBERS, ROUNDED_SCALE, Kind, Type, comparable_kinds
from mediator.logic.values import LanguageString, Value, kind_of, lexical

_SIGNS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_STRING = frozenset({Kind.STRING})
_BOOLEAN = frozenset({Kind.BOOLEAN})
_TEXTS = frozenset({Kind.STRING, Kind.LANGUAGE_STRING, Kind.OTHER})
_NOT_TEXT = (
    *("boolean", "date", "dateTime", "dateTimeStamp", "time", "hexBinary", "base64Binary"),
    *("duration", "dayTimeDuration", "yearMonthDuration"),
)
# A time with a zone, and a duration of both months and days.
_KEPT_AS_TEXT = ":.*[Z+-]|^[^T]*[1-9]0*[YM].*([1-9]0*D|T.*[1-9])"
_ORDERED = (NUMBERS, _STRING, _BOOLEAN, MOMENTS, DAYS)
# A number with this few digits compares with an `xsd:float` as it does with the double of the same text.
_FLOAT_DIGITS = 6


def equal(left: Operand, right: Operand) -> str:
    common = _common_kinds(left, right)
    present = [*left.presence(), *right.presence()]
    if left.variable is None and right.variable is None and common and common <= EXACT:
        return all_of([*present, "true" if left.value == right.value else "false"])
    if not (common and left.is_term and right.is_term):
        return "false"
    unsupported = common.difference({Kind.LANGUAGE_STRING}, EXACT, *_ORDERED)
    if unsupported and (left.is_constant or right.is_constant):
        raise RefusedError(f"endpoints differ in how they compare {_named(unsupported)}")
    ways = [f"sameTerm({left.text}, {right.text})"] if common & EXACT or unsupported else []
    ways += [_compared("=", family, left, right) for family in _ORDERED if common & family - EXACT]
    if Kind.LANGUAGE_STRING in common:
        tags = [_language(left), _language(right)]
        ways.append(f'{_text(left)} = {_text(right)} && {tags[0]} = {tags[1]} && {tags[0]} != ""')
    if unsupported:
        # Times and durations have several spellings, too.
        ways.append(f"!isNumeric({left.text}) && {left.text} = {right.text}")
    return all_of([*present, any_of(ways)])


def ordered(function: str, left: Operand, right: Operand) -> str:
    sign = _SIGNS[function]
    common = _common_kinds(left, right)
    if unsupported := common.difference(*_ORDERED):
        raise RefusedError(f"endpoints differ in how they order {_named(unsupported)}")
    ways = [_compared(sign, family, left, right) for family in _ORDERED if common & family]
    # A day is before or after a moment as its midnight is.
    for one, other in ((DAYS, MOMENTS), (MOMENTS, DAYS)):
        if left.result_kinds & one and right.result_kinds & other:
            test = f"{_instant(left, one)} {sign} {_instant(right, other)}"
            ways.append(all_of([*left.is_among(one), *right.is_among(other), test]))
    return all_of([*left.presence(), *right.presence(), any_of(ways)])


def text_test(function: str, text: Operand, part: Operand, wanted: bool) -> str:
    test = f"{'' if wanted else '!'}{function}({_text(text)}, {_text(part)})"
    return all_of([*text.presence(), *part.presence(), test, _is_text(text), _is_text(part)])


def _is_text(operand: Operand) -> str:
    """Text is any literal that `logic.xsd` does not read as a value of another kind."""
    if operand.result_kinds <= _TEXTS or not operand.result_kinds & _TEXTS:
        return "true" if operand.result_kinds & _TEXTS else "false"
    term = operand.text
    return any_of(
        [
            f'LANG({term}) != ""',
            f"!isNumeric({term}) && DATATYPE({term}) NOT IN (xsd:{', xsd:'.join(_NOT_TEXT)})",
            f'DATATYPE({term}) IN (xsd:time, xsd:duration) && REGEX(STR({term}), "{_KEPT_AS_TEXT}")',
        ]
    )


def is_short_number(value: Value | None) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        return False
    return len(lexical(value).lstrip("-0").replace(".", "")) <= _FLOAT_DIGITS


def _named(kinds: frozenset[Kind]) -> str:
    return "values of unknown kinds" if len(kinds) > 2 else f"values of the kind {Type(kinds)}"


def _common_kinds(left: Operand, right: Operand) -> frozenset[Kind]:
    for each in (left.value, right.value):
        is_decimal = each is not None and kind_of(each) is Kind.DECIMAL
        if each and is_decimal and max(map(len, lexical(each).lstrip("-").split("."))) > ROUNDED_SCALE:
            raise RefusedError("not every endpoint knows numbers with so many digits")
    return comparable_kinds(Type(left.result_kinds)) & comparable_kinds(Type(right.result_kinds))


def _compared(sign: str, family: frozenset[Kind], left: Operand, right: Operand) -> str:
    if family == NUMBERS:
        test = any_of([f"{_number(left, right)} {sign} {_number(right, left)}", _with_nan(sign, left, right)])
    else:
        key: Callable[[Operand], str] = {
            _STRING: _text,
            _BOOLEAN: lambda each: each.text if sign == "=" else f"IF({each.text}, 1, 0)",
            MOMENTS: lambda each: _instant(each, MOMENTS),
            DAYS: _day,
        }[family]
        test = f"{key(left)} {sign} {key(right)}"
    return all_of([*left.is_among(family), *right.is_among(family), test])


def _with_nan(sign: str, left: Operand, right: Operand) -> str:
    """To us NaN equals itself and is the greatest number; in SPARQL no comparison with it holds."""
    lesser, greater = map(_is_nan, (right, left) if ">" in sign else (left, right))
    return all_of([greater, lesser if sign == "=" else "true" if "=" in sign else unless(lesser)])


def _is_nan(operand: Operand) -> str:
    if operand.variable is None or Kind.DOUBLE not in operand.kinds:
        return "true" if isinstance(operand.value, float) and math.isnan(operand.value) else "false"
    return f'STR({operand.text}) = "NaN"'


def _number(operand: Operand, other: Operand) -> str:
    """We read an `xsd:float` as the double of the same text; SPARQL rounds the other side to a float."""
    text = operand.text
    if operand.is_constant or is_short_number(other.value):
        return text
    return f"IF(DATATYPE({text}) = xsd:float, xsd:double(STR({text})), {text})"


def _text(operand: Operand) -> str:
    return f"STR({operand.text})" if operand.value is None else string_text(lexical(operand.value))


def _language(operand: Operand) -> str:
    if isinstance(operand.value, LanguageString):
        return string_text(operand.value.language)
    return f"LCASE(LANG({operand.text}))"


def _day(operand: Operand) -> str:
    """SPARQL does not define how dates compare; their texts do so by the calendar."""
    if isinstance(operand.value, date):
        return string_text(lexical(operand.value)[:10])
    return f"SUBSTR(STR({operand.text}), 1, 10)"


def _instant(operand: Operand, family: frozenset[Kind]) -> str:
    """What has no zone is in UTC to us; SPARQL leaves that to the endpoint."""
    value, text = operand.value, operand.text
    if isinstance(value, datetime):
        return text
    if isinstance(value, date):
        return term_text(datetime.combine(value, time(), getattr(value, "tzinfo", UTC)))
    if family == MOMENTS:
        return f'xsd:dateTime(CONCAT(STR({text}), IF(TZ({text}) = "", "Z", "")))'
    zone = f'IF(STRLEN(STR({text})) > 10, SUBSTR(STR({text}), 11), "Z")'
    return f'xsd:dateTime(CONCAT({_day(operand)}, "T00:00:00", {zone}))'
