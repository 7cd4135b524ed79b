"""Typed pieces of SQL text, and the means to put them together."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

from mediator.logic.errors import ModelError
from mediator.logic.types import MAX_DIGITS, Kind, Type

_SQL_TYPES = {
    Kind.INTEGER: "BIGINT",
    Kind.DOUBLE: "DOUBLE",
    Kind.BOOLEAN: "BOOLEAN",
    Kind.DATE: "DATE",
    Kind.TIME: "TIME",
    Kind.DATETIME: "TIMESTAMP",
    Kind.INSTANT: "TIMESTAMP WITH TIME ZONE",
    Kind.DURATION: "BIGINT",
    Kind.MONTHS: "BIGINT",
    Kind.BINARY: "BLOB",
}
# A column, a parameter, a short literal or a hole: repeating one costs nothing.
_CHEAP = re.compile(r"""(?:[\w.$\0]|"[^"]*"|'[^']{0,60}')+|CAST\([^()]{1,80}(?:\(\d+,\d+\))?\)""")
_new_hole = itertools.count().__next__

Writer = TypeVar("Writer", bound=Callable[..., Any])


@dataclass(frozen=True, slots=True)
class Sql:
    """An expression of exactly `sql_type(type)` that needs no parentheses around it."""

    text: str
    type: Type
    is_constant: bool = False

    def __str__(self) -> str:
        return self.text


def sql_type(of: Type) -> str:
    if of.native is Kind.DECIMAL:
        return f"DECIMAL({MAX_DIGITS},{of.scale})"
    return _SQL_TYPES.get(of.native, "VARCHAR") if of.native else "VARCHAR"


def cast_to(text: Sql | str, to: Type) -> Sql:
    return Sql(f"CAST({text} AS {sql_type(to)})", to)


def null(of: Type) -> Sql:
    return cast_to("NULL", of)


def quote(text: str) -> str:
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError as error:
            raise ModelError(f"text holds U+{ord(text[error.start]):04X}, which is no character") from None
    quoted = "'" + text.replace("'", "''") + "'"
    return "concat(" + quoted.replace("\0", "', chr(0), '") + ")" if "\0" in text else quoted


def listed(items: Iterable[Sql | str]) -> str:
    return ", ".join(map(str, items))


def joined(operator: str, items: Iterable[Sql | str]) -> str:
    texts = list(map(str, items))
    return texts[0] if len(texts) == 1 else "(" + f" {operator} ".join(texts) + ")"


def case(branches: Iterable[tuple[str | None, Sql | str]]) -> str:
    """The result of the first test that holds, or NULL. The test None always holds."""
    text = ""
    for test, result in branches:
        if test is None:
            return f"CASE{text} ELSE {result} END" if text else str(result)
        text += f" WHEN {test} THEN {result}"
    return f"CASE{text} END"


def when_present(values: Iterable[Sql], result: str) -> str:
    """For SQL that would give a result although one of the values is NULL."""
    tests = [f"{value} IS NOT NULL" for value in values if not value.is_constant]
    return case([(" AND ".join(tests) or None, result)])


def let(write: Callable[..., Any], *arguments: Any) -> Any:
    """`write(*arguments)`, in which each Sql argument is written and computed once however often it is used.

    This keeps nested expressions from growing exponentially. `write` gives a `str` or an `Sql`.
    """
    # No SQL that we write holds a NUL, so a hole cannot be mistaken for the user's text.
    holes = {
        index: f"\0{_new_hole()}\0"
        for index, each in enumerate(arguments)
        if isinstance(each, Sql) and not _CHEAP.fullmatch(each.text)
    }
    if not holes:
        return write(*arguments)
    result = write(
        *[
            Sql(holes[index], each.type, each.is_constant) if index in holes else each
            for index, each in enumerate(arguments)
        ]
    )
    body = str(result)
    # Counting the lambdas inside gives names that none of them hides.
    depth = body.count("lambda ")
    bound = {index: f"_v{depth}_{index}" for index, hole in holes.items() if body.count(hole) > 1}
    for index, hole in holes.items():
        body = body.replace(hole, bound.get(index, arguments[index].text))
    if bound:
        body = f"invoke(lambda {listed(bound.values())}: {body}, {listed(arguments[each] for each in bound)})"
    return Sql(body, result.type) if isinstance(result, Sql) else body


def shares_arguments(write: Writer) -> Writer:
    """Lets a function use its Sql arguments more than once, as `let` does."""
    return cast(Writer, wraps(write)(lambda *arguments: let(write, *arguments)))


def attempt(pattern: str, *arguments: Sql) -> str:
    """The SQL pattern over the arguments, or NULL where it fails. A fault in an argument stays a fault."""

    def write(*values: Sql) -> str:
        # The second use makes `let` compute each argument outside of the `try`.
        return when_present(values, f"try({pattern.format(*values)})")

    result: str = let(write, *arguments)
    return result
