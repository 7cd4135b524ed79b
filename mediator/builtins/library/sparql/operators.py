"""Comparisons, which take values, and arithmetic, which takes terms."""

from __future__ import annotations

import math
from functools import partial

from mediator.algebra.expressions import Const, Expr
from mediator.builtins.calls import call
from mediator.builtins.declarations import SPARQL, Form, Function
from mediator.builtins.library.mappings import fixed_label
from mediator.builtins.library.maths import HALF_UP, rounding
from mediator.builtins.library.sparql.declaring import SPELT, applied, composed, declared, sparql
from mediator.builtins.library.sparql.values import (
    FLOAT,
    NUMERIC_TERM,
    in_precision,
    known_value,
    precision,
)
from mediator.builtins.sql import canonical, decimals
from mediator.builtins.sql.domains import EXACT, REAL, UTC, VALUE, unchanged
from mediator.builtins.sql.tags import has_kind
from mediator.builtins.sql.text import Sql, joined, listed, when_present
from mediator.logic.types import BOOLEAN, DAYS, DOUBLE, INTEGER, MOMENTS, NUMBERS, Kind

_NUMBER = unchanged("number", NUMBERS)
_DAY = unchanged("date", DAYS)
# What no literal of an unknown data type can equal.
_APART = unchanged("object or text with a language", frozenset({Kind.IRI, Kind.LANGUAGE_STRING}))
_ORDERED = (
    MOMENTS,
    *(frozenset({kind}) for kind in (Kind.STRING, Kind.BOOLEAN, Kind.TIME, Kind.DURATION, Kind.MONTHS)),
)
_COMPARISONS = {"=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_WIDEST_ZONE = 14 * canonical.HOUR


def _numbers(operator: str, left: Sql, right: Sql) -> str:
    """NaN is different from every number, and neither less nor greater."""
    doubles = (each for each in (left, right) if Kind.DOUBLE in each.type.kinds)
    tests = [f"isnan({each})" if each.type.native else f"{each} = 'fNaN'" for each in doubles]
    compared = applied(_COMPARISONS[operator], left, right)
    chosen = f"if({joined('OR', tests)}, {operator == '!='}, {compared})" if tests else compared.text
    return when_present([left, right], chosen)


def _days(operator: str, left: Sql, right: Sql) -> str:
    """A date without a zone could be in any, so it compares with a zoned one only if that cannot matter."""
    zoned = [f"({has_kind(each, {Kind.ZONED_DATE}) or 'true'})" for each in (left, right)]
    first, second = (f"epoch_us({UTC.read(each)})" for each in (left, right))
    is_clear = f"{zoned[0]} = {zoned[1]} OR abs({first} - {second}) > {_WIDEST_ZONE}"
    return f"CASE WHEN {is_clear} THEN {first} {operator} {second} END"


def _may_be_nan(number: Expr) -> bool:
    """A column of plain doubles counts as free of it: in RDF data, NaN keeps its spelling."""
    if isinstance(number, Const):
        return isinstance(number.value, float) and math.isnan(number.value)
    return Kind.DOUBLE in number.type.kinds and not number.type.native


def _comparison(operator: str) -> Function:
    plain = _COMPARISONS[operator]
    is_equality = operator in ("=", "!=")

    def specialise(left: Expr, right: Expr) -> Expr | None:
        one, other = left.type.kinds, right.type.kinds
        both = one | other
        if one & NUMBERS and other & NUMBERS and (_may_be_nan(left) or _may_be_nan(right)):
            return None
        if one & DAYS and other & DAYS and Kind.ZONED_DATE in both:
            return None
        if is_equality:
            fits = Kind.OTHER not in both or one <= _APART.kinds or other <= _APART.kinds
        else:
            fits = any(both <= family for family in (NUMBERS, DAYS, *_ORDERED))
        return call(plain, [left, right]) if fits else None

    def unknown(left: Sql, right: Sql) -> str:
        same = f"{canonical.tagged(left)} = {canonical.tagged(right)}"
        return f"CASE WHEN {same} THEN {operator == '='} END"

    compare = partial(applied, plain)
    forms = [
        Form((_NUMBER, _NUMBER), BOOLEAN, partial(_numbers, operator)),
        Form((_DAY, _DAY), BOOLEAN, partial(_days, operator)),
    ]
    if is_equality:
        forms += [Form(pair, BOOLEAN, compare) for pair in ((SPELT, _APART), (_APART, SPELT))]
        forms += [Form(pair, BOOLEAN, unknown) for pair in ((SPELT, VALUE), (VALUE, SPELT))]
        forms.append(Form((VALUE, VALUE), BOOLEAN, compare))
    else:
        forms += [Form((unchanged("value", family),) * 2, BOOLEAN, compare) for family in _ORDERED]
    return declared(operator, *forms, specialise=specialise)


def _arithmetic(name: str, plain: str, arity: int) -> Function:
    """The function `plain` of the terms' numbers. A result that is an xsd:float is spelt out."""

    def write(*terms: Sql) -> Sql:
        result = applied(plain, *(applied(SPARQL + "number", each) for each in terms))
        if all(Kind.OTHER not in each.type.kinds for each in terms):
            return result
        return in_precision(result, Sql(f"greatest({listed(map(precision, terms))})", INTEGER))

    def specialise(*terms: Expr) -> Expr | None:
        is_float = (
            isinstance(each, Const) and getattr(each.value, "datatype", "") == FLOAT for each in terms
        )
        if FLOAT in map(fixed_label, terms):
            return None
        if any(is_float) or any(Kind.OTHER in known_value(each).type.kinds for each in terms):
            return None
        return call(plain, [sparql("number", each) for each in terms])

    return declared(name, Form((NUMERIC_TERM,) * arity, None, write), specialise=specialise)


def _quotient_by_type(left: Expr, right: Expr) -> Expr | None:
    """A double divided by zero is infinite or NaN, where `div` gives no value."""
    is_exact = Kind.DOUBLE not in left.type.kinds | right.type.kinds
    return call("div", [left, right]) if is_exact or (isinstance(right, Const) and right.value) else None


FUNCTIONS = (
    *map(_comparison, _COMPARISONS),
    _arithmetic("plus", "plus", 2),
    _arithmetic("minus", "minus", 2),
    _arithmetic("*", "mult", 2),
    _arithmetic("/", SPARQL + "quotient", 2),
    _arithmetic("negative", "neg", 1),
    _arithmetic("positive", SPARQL + "number", 1),
    _arithmetic("ABS", "abs", 1),
    _arithmetic("CEIL", "ceil", 1),
    _arithmetic("FLOOR", "floor", 1),
    _arithmetic("ROUND", SPARQL + "rounded", 1),
    composed("+", lambda *terms: sparql("plus" if len(terms) > 1 else "positive", *terms)),
    composed("-", lambda *terms: sparql("minus" if len(terms) > 1 else "negative", *terms)),
    composed("RAND", lambda: call("random", [])),
    declared("rounded", *rounding(HALF_UP, f"({HALF_UP})")),
    declared(
        "quotient",
        Form((EXACT, EXACT), None, decimals.divide),
        Form((REAL, REAL), DOUBLE, "({0} / {1})"),
        specialise=_quotient_by_type,
    ),
)
