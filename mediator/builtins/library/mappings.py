"""The terms that R2RML and the Direct Mapping make of a column's value. Only generated rules call these.

Each function takes a `place` for its data errors: a value that gives no valid term fails the query.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NoReturn

from mediator.algebra.blocks import any_of
from mediator.algebra.expressions import (
    FALSE,
    LABELLED,
    NULL,
    Build,
    Call,
    Const,
    Expr,
    aliases_in,
    condition,
    const,
    convert,
    is_call,
    operands,
)
from mediator.builtins.calls import call
from mediator.builtins.declarations import Form, Function
from mediator.builtins.sql import canonical
from mediator.builtins.sql.domains import AS_TEXT, REAL, TEXT, VALUE, only
from mediator.builtins.sql.parsing import parse
from mediator.builtins.sql.tags import TYPE_OF
from mediator.builtins.sql.text import Sql, let, when_present
from mediator.builtins.sql.udfs import on_rows
from mediator.logic import types
from mediator.logic.errors import ModelError
from mediator.logic.names import XSD
from mediator.logic.templates import Template
from mediator.logic.types import DAYS, DOUBLE, INTEGER, MOMENTS, OBJECT, STRING, Kind, Type, of_kinds
from mediator.logic.values import LanguageString, TypedString, Value, kind_of, lexical
from mediator.logic.xsd import INTEGER_TYPES, datatype_of_kind, parse_literal, term_of

_IRI = r'[A-Za-z][A-Za-z0-9+.-]*:(?:[^\x00- <>"{}|\\^`\x7f%]|%[0-9A-Fa-f]{2})*'
_SHOWN_LENGTH = 80
# The kinds of value that each of XML Schema's data types has.
_FAMILIES = {
    "integer": INTEGER,
    "decimal": TYPE_OF[Kind.DECIMAL],
    "double": DOUBLE,
    "boolean": types.BOOLEAN,
    "date": Type(DAYS),
    "dateTime": Type(MOMENTS),
    "time": of_kinds(Kind.TIME, Kind.OTHER),
    "duration": of_kinds(Kind.DURATION, Kind.MONTHS, Kind.OTHER),
    "hexBinary": types.BINARY,
    "base64Binary": types.BINARY,
}
_FAMILY_OF = {
    **{XSD + name: name for name in _FAMILIES},
    **{XSD + name: "integer" for name in INTEGER_TYPES},
    XSD + "float": "double",
    XSD + "dateTimeStamp": "dateTime",
    XSD + "dayTimeDuration": "duration",
    XSD + "yearMonthDuration": "duration",
}
# Where a column's own text would never fit the data type, its value is cast, as Ontop does.
_CASTS = {
    (Kind.DOUBLE, "decimal"): "Decimal",
    (Kind.DOUBLE, "integer"): "Decimal",
    (Kind.DATE, "dateTime"): "DateTime",
    (Kind.DATETIME, "date"): "Date",
    (Kind.INSTANT, "date"): "Date",
}


def _fixed(expr: Expr) -> str:
    assert isinstance(expr, Const)
    return str(expr.value)


def _data_error(place: str, text: str, fault: str) -> NoReturn:
    shown = text[:_SHOWN_LENGTH] + "..." * (len(text) > _SHOWN_LENGTH)
    raise ModelError(f"{place} meets the value `{' '.join(shown.splitlines())}`, which {fault}")


def _not_an_iri(text: str, base: str, place: str) -> NoReturn:
    is_relative = not base and re.fullmatch(_IRI, f"x:{text}")
    _data_error(
        place, text, "is a relative IRI, and there is no `@base`" if is_relative else "gives no valid IRI"
    )


def _resolved(text: Sql, base: Sql, place: Sql) -> str:
    return (
        f"CASE WHEN regexp_full_match({text}, '{_IRI}') THEN {text}"
        f" WHEN regexp_full_match({base} || {text}, '{_IRI}') THEN {base} || {text}"
        f" ELSE {on_rows(_not_an_iri, [text, base, place], OBJECT)} END"
    )


def _relative(iri: Sql, base: Sql) -> str:
    rest = f"substr({iri}, length({base}) + 1)"
    return f"CASE WHEN starts_with({iri}, {base}) AND NOT regexp_full_match({rest}, '{_IRI}') THEN {rest} END"


def _column_iri(value: Expr, base: Expr, place: Expr) -> Expr:
    return call("#resolved" if _fixed(base) else "#absolute", [_natural_text(value), base, place])


def _equal_iri(made: Call, other: Expr) -> Expr | None:
    text, base, _ = made.arguments
    if is_call(other, "#absolute") and made.function == "#absolute":
        return condition("eq", text, operands(other)[0])
    if aliases_in(other) or other.type != OBJECT:
        return None
    spellings = [call("text", [other])]
    if made.function == "#resolved":
        spellings.append(call("#relative", [other, base]))
    return any_of(condition("eq", text, each) for each in spellings)


def _scientific(number: Sql) -> str:
    """XML Schema's canonical form, such as `3.0E1`, made of the shortest digits that give the double back."""

    def write(plain: Sql) -> str:
        mantissa = f"split_part({plain}, 'e', 1)"
        digits = f"replace({mantissa}, '.', '')"
        significant = f"trim({digits}, '0')"
        exponent = (
            f"coalesce(TRY_CAST(split_part({plain}, 'e', 2) AS INTEGER), 0) - 1"
            f" + length(split_part({mantissa}, '.', 1)) - length({digits}) + length(ltrim({digits}, '0'))"
        )
        fraction = f"coalesce(nullif(substr({significant}, 2), ''), '0')"
        return f"left({significant}, 1) || '.' || {fraction} || 'E' || ({exponent})"

    size = let(write, Sql(f"CAST(abs({number}) AS VARCHAR)", STRING))
    return (
        f"CASE WHEN {number} = 0 THEN '0.0E0' WHEN isfinite({number})"
        f" THEN if({number} < 0, '-', '') || {size} ELSE {canonical.text(number)} END"
    )


def _natural_text(value: Expr) -> Expr:
    if value.type == STRING:
        return value
    return call("#scientific" if value.type == DOUBLE else "text", [value])


def _filled(value: Expr) -> Expr:
    return _natural_text(value) if value.type == DOUBLE else value


def _node(pattern: Expr, *arguments: Expr) -> Expr:
    """As `template`, for fixed text that the reader has checked, and that may begin a blank node's label."""
    if not all(each.type.kinds for each in arguments):
        return NULL
    template = Template(tuple(_fixed(pattern).split("{}")))
    return Build(template, tuple(map(_filled, arguments))) if arguments else const(template.build(()))


def _read_slowly(text: str, datatype: str, place: str) -> Value:
    try:
        value = parse_literal(text, datatype)
    except ValueError:
        _data_error(place, text, f"is not a valid xsd:{datatype.removeprefix(XSD)}")
    if kind_of(value) not in _FAMILIES[_FAMILY_OF[datatype]].kinds:
        _data_error(place, text, "is too large for 64 bits")
    return value


def _reader(family: str, to: Type) -> Function:
    def write(text: Sql, datatype: Sql, place: Sql) -> str:
        slowly = on_rows(_read_slowly, [text, datatype, place], to)
        return slowly.text if family == "base64Binary" else f"coalesce({parse(text, to)}, {slowly})"

    return Function(f"#read_{family}", [Form((TEXT, TEXT, TEXT), to, write)])


def _prepared(value: Expr, family: str) -> Expr:
    target = _CASTS.get((value.type.native, family)) if value.type.native else None
    return call("toType", [value, const(target)]) if target else value


def _text_as(value: Expr, family: str) -> Expr:
    if family == "base64Binary" and value.type == types.BINARY:
        return call("#base64", [value])
    return _natural_text(_prepared(value, family))


def _literal(value: Expr, datatype: Expr, place: Expr) -> Expr:
    """The value of the literal that has the column's text and the data type."""
    if _fixed(datatype) == XSD + "string":
        return _natural_text(value)
    if (family := _FAMILY_OF.get(_fixed(datatype))) is None:
        return call("#withDatatype", [_natural_text(value), datatype])
    if (cast := _prepared(value, family)).type.kinds <= _FAMILIES[family].kinds:
        return cast
    if value.type == INTEGER and family == "decimal":
        return convert(value, types.decimal_type(0))
    return call(f"#read_{family}", [_text_as(value, family), datatype, place])


def _term(column: Expr, datatype: Expr, place: Expr) -> Expr:
    """The same literal as SPARQL sees it, with its lexical form."""
    value, name = _literal(column, datatype, place), _fixed(datatype)
    if name not in _FAMILY_OF:
        return value
    text = _text_as(column, _FAMILY_OF[name])
    if name not in map(datatype_of_kind, value.type.kinds):
        return call("#spelt", [text, datatype, value])
    is_canonical = text == call("text", [value]) or (column.type == INTEGER and name == XSD + "decimal")
    return value if is_canonical else call("#speltOrValue", [text, datatype, value])


def carried_value(term: Expr) -> Expr | None:
    """The value of a literal that a mapping spells out. Sources can compute with that."""
    return operands(term)[2] if is_call(term, "#spelt") or is_call(term, "#speltOrValue") else None


def fixed_label(term: Expr) -> str | None:
    """The language or data type that a mapping gives to all literals of a term map."""
    is_labelled = isinstance(term, Call) and term.function in LABELLED
    return _fixed(operands(term)[1]) if is_labelled else None


def _labelled(kind: Kind) -> Callable[..., str]:
    def write(text: Sql, label: Sql, *checked: Sql) -> str:
        return when_present(checked, f"('{kind.value}' || {label} || ' ' || {text})")

    return write


def _spelt_or_value(text: Sql, datatype: Sql, value: Sql) -> Sql:
    spelt = _labelled(Kind.OTHER)(text, datatype, value)
    either = f"if({canonical.text(value)} = {text}, {canonical.tagged(value)}, {spelt})"
    return Sql(when_present([datatype], either), Type(value.type.kinds | {Kind.OTHER}))


def _equal_literal(made: Call, other: Expr) -> Expr | None:
    text, label, *value = made.arguments
    if is_call(other, made.function) and made.function != "#speltOrValue":
        return condition("eq", text, operands(other)[0]) if label == operands(other)[1] else FALSE
    if not isinstance(other, Const) or not isinstance(other.value, LanguageString | TypedString):
        return None
    given = other.value
    if (given.language if isinstance(given, LanguageString) else given.datatype) != _fixed(label):
        return FALSE
    if value and not isinstance(term_of(lexical(given), _fixed(label)), TypedString):
        return None
    return condition("eq", text, const(lexical(given)))


def _equal_scientific(made: Call, other: Expr) -> Expr | None:
    if is_call(other, made.function):
        return condition("eq", made.arguments[0], operands(other)[0])
    if aliases_in(other) or other.type != STRING:
        return None
    return condition("eq", made.arguments[0], call("#fromScientific", [other]))


def _from_scientific(text: Sql) -> str:
    number = Sql(f"TRY_CAST({text} AS DOUBLE)", DOUBLE)
    return f"CASE WHEN {_scientific(number)} = {text} THEN {number} END"


_OTHER = TYPE_OF[Kind.OTHER]
_COLUMN = (VALUE, TEXT, TEXT)

FUNCTIONS = (
    Function("#node", [Form((TEXT,), OBJECT, rest=VALUE)], lower=_node),
    Function("#columnIri", [Form(_COLUMN, OBJECT)], lower=_column_iri),
    Function("#absolute", [Form((TEXT, TEXT, TEXT), OBJECT, _resolved)], equality=_equal_iri),
    Function("#resolved", [Form((TEXT, TEXT, TEXT), OBJECT, _resolved)], equality=_equal_iri),
    Function("#relative", [Form((AS_TEXT, TEXT), STRING, _relative, partial=True)]),
    Function("#naturalText", [Form((VALUE,), STRING)], lower=_natural_text),
    Function("#scientific", [Form((REAL,), STRING, _scientific)], equality=_equal_scientific),
    Function("#fromScientific", [Form((TEXT,), DOUBLE, _from_scientific, partial=True)]),
    Function("#base64", [Form((only(Kind.BINARY),), STRING, "base64({0})")]),
    Function("#literal", [Form(_COLUMN, types.ANY)], lower=_literal),
    Function("#literalTerm", [Form(_COLUMN, types.ANY)], lower=_term),
    *(_reader(family, to) for family, to in _FAMILIES.items()),
    Function(
        "#withLanguage",
        [Form((TEXT, TEXT), TYPE_OF[Kind.LANGUAGE_STRING], _labelled(Kind.LANGUAGE_STRING))],
        equality=_equal_literal,
    ),
    Function("#withDatatype", [Form((TEXT, TEXT), _OTHER, _labelled(Kind.OTHER))], equality=_equal_literal),
    # These carry the literal's value along, so that what compares values can go on to the source.
    Function("#spelt", [Form((TEXT, TEXT, VALUE), _OTHER, _labelled(Kind.OTHER))], equality=_equal_literal),
    Function("#speltOrValue", [Form((TEXT, TEXT, VALUE), None, _spelt_or_value)], equality=_equal_literal),
)
