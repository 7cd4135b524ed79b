"""Parses the tokens of one statement."""

from __future__ import annotations

from mediator.languages import lalr
from mediator.languages.objectlogic.diagnosis import unexpected_token
from mediator.logic.errors import Text

_WEIGHTLESS = frozenset(
    {"", "sequence", "arrow_slot", "colon_slot", "fact", "rule", "query", "constraint", "term"}
)
_GRAMMAR = lalr.Grammar("objectlogic", _WEIGHTLESS, unexpected_token)


def parse(text: Text, tokens: list[lalr.Node]) -> lalr.Node:
    return lalr.parse(_GRAMMAR, text, tokens)
