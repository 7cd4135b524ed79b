"""The syntax tree, and the spellings that the reader and the writer share."""

from __future__ import annotations

from collections.abc import Sequence

from mediator.logic.errors import ModelError, Span, Text

MAX_DEPTH = 100

COMPARISONS = {"==": "eq", "=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
ARITHMETIC = {"+": "plus", "-": "minus", "*": "mult", "/": "div", "%": "mod"}
KEYWORDS = frozenset({"not", "and", "or", "true", "false"})
NAME_KINDS = frozenset({"NAME", "QUOTED", "PREFIXED", "IRI"})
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


def too_deep(span: Span) -> ModelError:
    return ModelError(
        f"brackets and operators nest more than {MAX_DEPTH} deep here", span, "split it into smaller parts"
    )
