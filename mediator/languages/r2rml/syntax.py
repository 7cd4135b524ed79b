"""What a mapping document says, before any of it is held against a database."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from mediator.logic.errors import ModelError, Span
from mediator.logic.rules import Constant
from mediator.logic.values import IRI

RR = "http://www.w3.org/ns/r2rml#"
DEFAULT_GRAPH = IRI(RR + "defaultGraph")
# BCP 47, whose registry has only languages of two or three letters.
LANGUAGE_TAG = r"(?:[A-Za-z]{2,3}|[iIxX](?=-))(?:-[A-Za-z0-9]{1,8})*"


class TermType(Enum):
    IRI = "IRI"
    BLANK_NODE = "BlankNode"
    LITERAL = "Literal"


@dataclass(frozen=True)
class TermMap:
    """Exactly one of `constant`, `column` and `template` is given."""

    term_type: TermType
    constant: Constant | None = None
    column: str | None = None
    template: str | None = None
    language: str | None = None
    datatype: str | None = None


@dataclass(frozen=True)
class Reference:
    """A referencing object map. `parent` is a key of `MappingDocument.maps`; a join is child, then parent."""

    parent: str
    joins: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class PredicateObjectMap:
    predicates: tuple[TermMap, ...]
    objects: tuple[TermMap | Reference, ...]
    graphs: tuple[TermMap, ...]


@dataclass(frozen=True)
class Place:
    """A triples map as messages name it, and where it begins if that could be found."""

    file: str
    name: str
    span: Span | None

    def __str__(self) -> str:
        line = f":{self.span.line}" if self.span else ""
        return f"{self.file}{line}: triples map `{self.name}`"

    def error(self, message: str, about: str = "", hint: str | None = None) -> ModelError:
        """Points at the next place where the text `about` stands, since Turtle's parser tells no places."""
        message = f"triples map `{self.name}`: {message}"
        if self.span is None:
            return ModelError(f"{self.file}: {message}", hint=hint)
        spelt = "".join(
            rf"\\*{re.escape(each)}" for each in about.strip().partition("\n")[0].replace("\\", "")
        )
        found = re.compile(rf"(?<![\w:/#]){spelt}(?!\w)").search(self.span.text.content, self.span.end)
        return ModelError(
            message, Span(self.span.text, *found.span()) if about and found else self.span, hint
        )


@dataclass(frozen=True)
class TriplesMap:
    """Exactly one of `table` and `query` is given."""

    place: Place
    table: str | None
    query: str | None
    subject: TermMap
    classes: tuple[IRI, ...]
    graphs: tuple[TermMap, ...]
    properties: tuple[PredicateObjectMap, ...]


@dataclass(frozen=True)
class MappingDocument:
    maps: Mapping[str, TriplesMap]
    # What `@base` says.
    base: str | None
    prefixes: Mapping[str, str]
    warnings: tuple[str, ...]
