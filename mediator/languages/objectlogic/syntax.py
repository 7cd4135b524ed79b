"""The syntax tree, and the spellings that the reader and the writer share."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

from mediator.logic.errors import ModelError, Span, Text

MAX_DEPTH = 100

COMPARISONS = {"==": "eq", "=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
ARITHMETIC = {"+": "plus", "-": "minus", "*": "mult", "/": "div", "%": "mod"}
# Inside these built-ins a plain `f(...)` is computed.
EVALUATORS = frozenset({"math", "istrue"})
KEYWORDS = frozenset({"not", "and", "or", "true", "false"})
NAME_KINDS = frozenset({"NAME", "QUOTED", "PREFIXED", "IRI"})
CLOSER_OF = {
    **dict.fromkeys(("(", "_SUBPATH"), ")"),
    **dict.fromkeys(("[", "_GROUPS"), "]"),
    **dict.fromkeys(("{", "@{", "_AGGREGATE"), "}"),
    "_VALUES": "_END_OF_VALUES",
}
# Names that, in a rule without variables, are far more likely Prolog habits than objects.
PROLOG_VARIABLES = frozenset("XYZ")


class Node:
    """A token, or a phrase of the grammar. Only tokens have `text`."""

    __slots__ = ("children", "depth", "end", "kind", "start", "text")

    def __init__(
        self, kind: str, start: int, end: int, text: str = "", children: Sequence[Node] = (), depth: int = 0
    ) -> None:
        self.kind = kind
        self.start = start
        self.end = end
        self.text = text
        self.children = children
        self.depth = depth

    def span(self, text: Text) -> Span:
        return Span(text, self.start, self.end)


def is_accent(character: str) -> bool:
    """Combining marks and joiners: `\\w` leaves them out, and names in many scripts need them."""
    return unicodedata.category(character)[0] == "M" or character in "\u200c\u200d"


def too_deep(span: Span) -> ModelError:
    return ModelError(
        f"brackets and operators nest more than {MAX_DEPTH} deep here", span, "split it into smaller parts"
    )
