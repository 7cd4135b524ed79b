"""Short ways to read ObjectLogic in tests, and to compare what was read."""

from dataclasses import fields, is_dataclass, replace

from mediator.languages.objectlogic import parse_document, parse_query, parse_term
from mediator.logic.errors import Text
from mediator.logic.names import STANDARD_PREFIXES, Names
from mediator.logic.rules import Constant, Variable

BASE = "https://example.org/test/"
NAMES = Names(BASE, {**STANDARD_PREFIXES, "geo": "https://example.org/geo#"})


def document(source, name="test.ol"):
    return parse_document(Text(name, source), NAMES)


def query(source):
    return parse_query(Text("query", source), NAMES)


def term(source):
    return parse_term(Text("term", source), NAMES)


def rule(source):
    (only,) = document(source).rules
    return only


def renumbered(item, numbers=None):
    """The item with its hidden variables named by their order of first use."""
    numbers = {} if numbers is None else numbers
    if isinstance(item, Variable):
        return Variable(numbers.setdefault(item.name, f"_{len(numbers)}")) if item.hidden else item
    if isinstance(item, tuple):
        return tuple(renumbered(each, numbers) for each in item)
    if not is_dataclass(item) or isinstance(item, Constant):
        return item
    return replace(
        item, **{f.name: renumbered(getattr(item, f.name), numbers) for f in fields(item) if f.compare}
    )
