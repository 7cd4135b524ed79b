"""ObjectLogic, in OntoBroker's and OO-logic's spelling. docs/language.md is the reference.

`reader` takes each statement through `lexer`, `parser` (lark's tables for `grammar.lark`) and `lowering`.
"""

from mediator.languages.objectlogic.reader import parse_document, parse_query, parse_term
from mediator.languages.objectlogic.writer import (
    write_formula,
    write_query,
    write_rule,
    write_term,
    write_value,
)

__all__ = [
    "parse_document",
    "parse_query",
    "parse_term",
    "write_formula",
    "write_query",
    "write_rule",
    "write_term",
    "write_value",
]
