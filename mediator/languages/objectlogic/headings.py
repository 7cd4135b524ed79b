"""What stands before a statement: its name, `@{ordered}` and a query's options."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from mediator.languages.lalr import Node
from mediator.languages.objectlogic.constants import Constants
from mediator.languages.objectlogic.lowering import arguments_of
from mediator.logic.errors import ModelError, Text, did_you_mean
from mediator.logic.rules import Query, SortKey, Variable
from mediator.logic.traversal import exported_variables

_OPTIONS = ("outorder", "sort", "limit", "offset")


@dataclass(slots=True)
class Heading:
    name: str | None = None
    ordered: bool = False
    options: tuple[Node, ...] = ()


def read_heading(nodes: Sequence[Node], constants: Constants, is_query: bool) -> Heading:
    heading, text = Heading(), constants.text
    for node in nodes:
        if node.kind == "options":
            word, *options = node.children
            if word.text != "options":
                raise ModelError(
                    f"unknown annotation `{word.text}`", word.span(text), "did you mean `options`?"
                )
            if not is_query:
                raise ModelError("only a query takes options", node.span(text), "a query starts with `?-`")
            heading.options += tuple(options)
        elif node.text == "ordered":
            heading.ordered = True
        elif heading.name is not None:
            raise ModelError(
                f"this statement is already named `{heading.name}`",
                node.span(text),
                did_you_mean(node.text, ["ordered"]) or "query options go in `@{options[...]}`",
            )
        else:
            heading.name = constants.string(node) if node.kind == "QUOTED" else node.text
    return heading


def with_options(query: Query, options: Sequence[Node], text: Text) -> Query:
    parameters = {parameter.variable for parameter in query.parameters}
    known = {str(each): each for each in exported_variables(query.body) if each not in parameters}
    known.pop("?_", None)
    seen = set()
    for option in options:
        word = option.children[0] if option.kind == "call" else option
        if option.kind != "call" or word.text not in _OPTIONS:
            hint = did_you_mean(word.text, _OPTIONS) or "write it like `limit(10)`"
            raise ModelError(
                "expected `outorder(...)`, `sort(...)`, `limit(...)` or `offset(...)`", word.span(text), hint
            )
        if word.text in seen:
            raise ModelError(f"`{word.text}` is given twice", word.span(text), "keep one of them")
        seen.add(word.text)
        if word.text == "outorder":
            query = replace(query, columns=_columns(option, known, text))
        elif word.text == "sort":
            query = replace(query, sort=tuple(_sort_key(each, known, text) for each in arguments_of(option)))
        elif word.text == "limit":
            query = replace(query, limit=_row_count(option, text))
        else:
            query = replace(query, offset=_row_count(option, text))
    return query


def _columns(option: Node, known: dict[str, Variable], text: Text) -> tuple[Variable, ...]:
    columns: list[Variable] = []
    for node in arguments_of(option):
        column = _variable(node, known, text)
        if column in columns:
            raise ModelError(f"`{column}` is a column already", node.span(text), "name each column once")
        columns.append(column)
    return tuple(columns)


def _sort_key(node: Node, known: dict[str, Variable], text: Text) -> SortKey:
    if node.kind != "call":
        return SortKey(_variable(node, known, text))
    direction, arguments = node.children[0].text, arguments_of(node)
    if direction not in ("asc", "desc") or len(arguments) != 1:
        raise ModelError("this is not a sort key", node.span(text), "write `?X`, `asc(?X)` or `desc(?X)`")
    return SortKey(_variable(arguments[0], known, text), direction == "desc")


def _variable(node: Node, known: dict[str, Variable], text: Text) -> Variable:
    if node.kind != "VARIABLE":
        raise ModelError(
            "expected a variable",
            node.span(text),
            did_you_mean(f"?{node.text}", known) or "write it like `?X`",
        )
    if node.text not in known:
        raise ModelError(
            f"the query's answers have no variable `{node.text}`",
            node.span(text),
            did_you_mean(node.text, known) or f"they have {', '.join(known) or 'none'}",
        )
    return Variable(node.text[1:], node.span(text))


def _row_count(option: Node, text: Text) -> int:
    arguments = arguments_of(option)
    digits = arguments[0].text if len(arguments) == 1 else ""
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 18):
        name = option.children[0].text
        raise ModelError(
            f"`{name}` takes one whole number of up to 18 digits", option.span(text), f"write `{name}(10)`"
        )
    return int(digits)
