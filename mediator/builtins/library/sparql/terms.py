"""The functions on RDF terms, and those on dates and times."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from mediator.algebra.expressions import Build, Expr, const
from mediator.builtins.calls import call
from mediator.builtins.declarations import SPARQL, Form, Function
from mediator.builtins.library.mappings import fixed_label
from mediator.builtins.library.sparql.declaring import (
    PLAIN,
    SPELT,
    applied,
    composed,
    declared,
    restricted,
    settled,
    sparql,
)
from mediator.builtins.library.sparql.values import CALENDAR
from mediator.builtins.sql import canonical
from mediator.builtins.sql.domains import CLOCK, UTC, VALUE, only, unchanged
from mediator.builtins.sql.tags import by_kind, has_kind, label
from mediator.builtins.sql.text import Sql, quote, when_present
from mediator.builtins.sql.udfs import on_rows
from mediator.logic.references import resolve
from mediator.logic.types import BOOLEAN, DURATION, MOMENTS, NUMBERS, OBJECT, STRING, Kind
from mediator.logic.values import IRI
from mediator.logic.xsd import datatype_of_kind

_NAME = only(Kind.IRI)
_LITERAL = unchanged("literal", VALUE.kinds - {Kind.IRI})
_CALENDAR = unchanged("calendar", CALENDAR)
_ZONED = {Kind.ZONED_DATE, Kind.INSTANT, Kind.ZONED_DATETIME}
_ZONE = "(?:Z|[+-][0-9]{2}:[0-9]{2})$"


def _is_blank(term: Expr) -> bool | None:
    """For an object, where its template tells."""
    start = term.template.parts[0] if isinstance(term, Build) else ""
    return start.startswith("_:") if len(start) > 1 else None


def _always(answer: bool) -> Callable[[Sql], str]:
    return lambda term: when_present([term], str(answer))


def _object_test(name: str, blank: bool) -> Function:
    def specialise(term: Expr) -> Expr | None:
        if Kind.IRI not in term.type.kinds:
            return settled(False, [term])
        return None if _is_blank(term) is None else settled(_is_blank(term) is blank, [term])

    return declared(
        name,
        Form((_NAME,), BOOLEAN, f"(starts_with({{0}}, '_:') = {blank})"),
        Form((VALUE,), BOOLEAN, _always(False)),
        specialise=specialise,
    )


def _literal_by_type(term: Expr) -> Expr | None:
    is_clear = term.type == OBJECT or Kind.IRI not in term.type.kinds
    return settled(term.type != OBJECT, [term]) if is_clear else None


def _numeric_by_type(term: Expr) -> Expr | None:
    kinds = term.type.kinds
    is_clear = kinds <= NUMBERS or not kinds & {*NUMBERS, Kind.OTHER}
    return settled(kinds <= NUMBERS, [term]) if is_clear else None


def _text_by_type(term: Expr) -> Expr | None:
    if term.type == STRING:
        return term
    return call("text", [term]) if Kind.IRI not in term.type.kinds or _is_blank(term) is False else None


def _language_by_type(term: Expr) -> Expr | None:
    if term.type.kinds == {Kind.LANGUAGE_STRING} and (language := fixed_label(term)):
        return settled(const(language), [term])
    return None if term.type.kinds & {Kind.IRI, Kind.LANGUAGE_STRING} else settled(const(""), [term])


def _datatype(term: Sql) -> str:
    known = (({kind}, partial(quote, name)) for kind in Kind if (name := datatype_of_kind(kind)))
    return when_present([term], by_kind(term, [({Kind.OTHER}, lambda: label(term)), *known], known=False))


def _datatype_by_type(term: Expr) -> Expr | None:
    name, *others = {datatype_of_kind(kind) for kind in term.type.kinds}
    return settled(const(IRI(name)), [term]) if name and not others else None


def _resolved(text: Sql, base: Sql) -> str:
    whole = applied("iri", on_rows(resolve, [text, base], STRING))
    return f"coalesce({applied('iri', text)}, {whole})"


def _part(name: str, plain: str, kinds: frozenset[Kind]) -> Function:
    return composed(name, lambda term: call(plain, [restricted(sparql("calendar", term), kinds)]))


def _offset(value: Sql) -> str:
    difference = f"epoch_us({CLOCK.read(value)}) - epoch_us({UTC.read(value)})"
    return f"CASE WHEN {has_kind(value, _ZONED) or 'true'} THEN {difference} END"


def _zone(term: Sql) -> str:
    written = f"regexp_extract({canonical.text(term)}, '{_ZONE}')"
    return when_present([applied(SPARQL + "calendar", term)], written)


FUNCTIONS = (
    _object_test("ISIRI", blank=False),
    _object_test("ISBLANK", blank=True),
    declared(
        "ISLITERAL",
        Form((_NAME,), BOOLEAN, _always(False)),
        Form((VALUE,), BOOLEAN, _always(True)),
        specialise=_literal_by_type,
    ),
    declared(
        "ISNUMERIC",
        Form(
            (VALUE,), BOOLEAN, lambda t: when_present([t], f"({applied(SPARQL + 'number', t)} IS NOT NULL)")
        ),
        specialise=_numeric_by_type,
    ),
    declared(
        "STR",
        Form((_NAME,), STRING, "CASE WHEN NOT starts_with({0}, '_:') THEN {0} END"),
        Form((VALUE,), STRING, canonical.text),
        specialise=_text_by_type,
    ),
    declared(
        "LANG",
        Form((only(Kind.LANGUAGE_STRING),), STRING, label),
        Form((_LITERAL,), STRING, lambda term: when_present([term], "''")),
        specialise=_language_by_type,
    ),
    declared(
        "DATATYPE",
        Form((unchanged("literal", _LITERAL.kinds - {Kind.SET}),), OBJECT, _datatype),
        specialise=_datatype_by_type,
    ),
    declared(
        "IRI",
        Form((_NAME, PLAIN), OBJECT, "CASE WHEN NOT starts_with({0}, '_:') THEN {0} END"),
        Form((PLAIN, PLAIN), OBJECT, _resolved),
    ),
    composed("SAMETERM", lambda left, right: call("sameTerm", [left, right])),
    composed("STRDT", lambda text, name: call("typedLiteral", [text, restricted(name, OBJECT.kinds)])),
    composed("STRLANG", lambda text, language: call("languageString", [text, language])),
    # The blank node that a text names within one solution, which the first argument stands for.
    declared("blank", Form((PLAIN, PLAIN), OBJECT, "('_:n' || md5({0} || {1}))")),
    Function(SPARQL + "STRUUID", [Form((), STRING, "CAST(uuid() AS VARCHAR)")], volatile=True),
    Function(SPARQL + "UUID", [Form((), OBJECT, "('urn:uuid:' || uuid())")], volatile=True),
    composed("NOW", lambda: call("now", [])),
    *(_part(name.upper(), name, CALENDAR) for name in ("year", "month", "day")),
    *(_part(f"{name.upper()}S", name, MOMENTS) for name in ("hour", "minute")),
    composed("SECONDS", lambda term: sparql("seconds", restricted(sparql("calendar", term), MOMENTS))),
    declared("seconds", Form((CLOCK,), None, lambda clock: canonical.seconds_in(f"microsecond({clock})"))),
    composed("TIMEZONE", lambda term: sparql("offset", sparql("calendar", term))),
    declared("offset", Form((_CALENDAR,), DURATION, _offset)),
    declared("TZ", Form((_CALENDAR,), STRING, _zone), Form((SPELT,), STRING, _zone)),
)
