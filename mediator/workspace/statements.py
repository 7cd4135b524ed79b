"""The statements of a source ontology, as plain data and as ObjectLogic text."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from mediator.languages.objectlogic import parse_document, write_value
from mediator.logic.errors import ModelError, Span, Text
from mediator.logic.names import Names
from mediator.logic.rules import TRUE, Constant, Form, FunctionTerm, Rule, Term
from mediator.logic.values import IRI

# A name or a function term is a list: ["customers"], or ["column", "customers", "id"]. A whole IRI is
# {"iri": ...}. Text, whole numbers and Booleans are themselves. So statements can be kept as JSON.
Item = Any

# The file reads the same under any base, and no IRI of a source falls under this one.
_NAMES = Names("urn:mediator:schema:")
_WIDTH = 110


class Statement(NamedTuple):
    """`subject:category[property -> values, ...]`."""

    subject: Item
    category: str
    values: dict[str, list[Item]]


def write_statements(statements: Iterable[Statement], source: str) -> str:
    module = _write_name(source)
    lines = []
    for subject, category, values in statements:
        frame = ", ".join(f"{name} -> {write_values(items)}" for name, items in values.items())
        start = write_item(subject) + (f":{category}" if category else "")
        line = f"{start}[{frame}]@{module}." if frame else f"{start}@{module}."
        if category and len(line) > _WIDTH:
            parts = (_wrapped(name, items) for name, items in values.items())
            line = f"{start}[\n" + ",\n".join(parts) + f"]@{module}." if frame else line
        lines.append(f"\n{line}" if category and not isinstance(subject, dict) else line)
    return "\n".join(lines) + "\n"


def read_statements(text: Text) -> list[tuple[Statement, Span | None]]:
    document = parse_document(text, _NAMES)
    if others := document.constraints or document.queries:
        raise not_generated(others[0].span)
    return [(_statement(rule), rule.span) for rule in document.rules]


def not_generated(span: Span | None) -> ModelError:
    hint = "move your own statements out of this folder, and run `mediator source refresh`"
    return ModelError("this statement does not fit in a generated source ontology", span, hint)


def _write_name(name: str) -> str:
    return write_value(_NAMES.iri(name), _NAMES)


def write_item(item: Item) -> str:
    if isinstance(item, dict):
        return write_value(IRI(item["iri"]), _NAMES)
    if not isinstance(item, list):
        return write_value(item, _NAMES)
    functor, *arguments = map(_write_name, item)
    return f"{functor}({', '.join(arguments)})" if arguments else functor


def write_values(items: list[Item]) -> str:
    return write_item(items[0]) if len(items) == 1 else "{" + ", ".join(map(write_item, items)) + "}"


def _wrapped(name: str, items: list[Item]) -> str:
    if len(items) == 1:
        return f"    {name} -> {write_item(items[0])}"
    lines = [f"    {name} -> {{{write_item(items[0])}"]
    for text in map(write_item, items[1:]):
        if len(lines[-1]) + len(text) + 4 > _WIDTH:
            lines[-1] += ","
            lines.append(f"        {text}")
        else:
            lines[-1] += f", {text}"
    return "\n".join(lines) + "}"


def _statement(rule: Rule) -> Statement:
    subjects = {atom.arguments[:1] for atom in rule.heads}
    if rule.body != TRUE or len(subjects) != 1 or any(atom.form is Form.PREDICATE for atom in rule.heads):
        raise not_generated(rule.span)
    category = ""
    values: dict[str, list[Item]] = {}
    for atom in rule.heads:
        if atom.form is Form.MEMBER:
            category = _read_name(atom.name)
        else:
            values.setdefault(_read_name(atom.name), []).append(_read(atom.arguments[1]))
    return Statement(_read(rule.heads[0].arguments[0]), category, values)


def _read_name(term: Term) -> str:
    if (
        isinstance(term, Constant)
        and isinstance(term.value, IRI)
        and term.value.value.startswith(_NAMES.base)
    ):
        return _NAMES.local(term.value) or ""
    raise not_generated(term.span)


def _read(term: Term) -> Item:
    match term:
        case FunctionTerm(functor, arguments):
            return [_read_name(part) for part in (Constant(functor, term.span), *arguments)]
        case Constant(IRI(iri)):
            return [_read_name(term)] if iri.startswith(_NAMES.base) else {"iri": iri}
        case Constant(str() | int() as value):
            return value
    raise not_generated(term.span)
