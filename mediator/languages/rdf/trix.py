"""TriX, which pyoxigraph neither reads nor writes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any
from xml.parsers import expat
from xml.sax.saxutils import escape, quoteattr

from pyoxigraph import BlankNode, DefaultGraph, Literal, NamedNode, Quad

from mediator.languages.rdf.markup import parse_block
from mediator.logic.errors import ModelError
from mediator.logic.names import XSD

NAMESPACE = "http://www.w3.org/2004/03/trix/trix-1/"
_TERMS = ("uri", "id", "plainLiteral", "typedLiteral")
_CHILDREN = {"": ("TriX", "trix"), "TriX": ("graph",), "trix": ("graph",), "graph": ("uri", "id", "triple")}


def read_trix(blocks: Iterable[bytes], name: str) -> Iterator[Quad]:
    """The blocks have passed `checked_xml`."""
    reader = _Reader(name)
    for block in blocks:
        parse_block(reader.parser, block, name)
        quads, reader.quads = reader.quads, []
        yield from quads


class _Reader:
    def __init__(self, name: str) -> None:
        self._name = name
        self.parser = expat.ParserCreate("UTF-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self._text.append(text)
        self.quads: list[Quad] = []
        self._open = [""]
        self._text: list[str] = []
        self._attributes: dict[str, str] = {}
        self._terms: list[Any] = []
        self._graph: Any = DefaultGraph()
        # How deep the reader is in the markup of an XML literal.
        self._inside = 0

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        element, parent = tag.rpartition(":")[2], self._open[-1]
        if parent == "typedLiteral":
            self._inside += 1
            listed = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items())
            self._text.append(_Markup(f"<{tag}{listed}>"))
            return
        if element not in (_TERMS if parent == "triple" else _CHILDREN.get(parent, ())):
            raise self._fault(f"`{element}` cannot stand " + (f"in `{parent}`" if parent else "at the top"))
        self._open.append(element)
        self._text, self._attributes = [], attributes

    def _end(self, tag: str) -> None:
        if self._inside:
            self._inside -= 1
            self._text.append(_Markup(f"</{tag}>"))
            return
        element = self._open.pop()
        try:
            if element == "graph":
                self._graph = DefaultGraph()
            elif element == "triple":
                terms, self._terms = self._terms, []
                if len(terms) != 3 or isinstance(terms[0], Literal) or not isinstance(terms[1], NamedNode):
                    raise ValueError("a triple has a subject, a `uri` as its predicate, and an object")
                self.quads.append(Quad(terms[0], terms[1], terms[2], self._graph))
            elif element in _TERMS and self._open[-1] == "graph":
                self._graph = self._term(element)
            elif element in _TERMS:
                self._terms.append(self._term(element))
        except ValueError as error:
            raise self._fault(str(error)) from None

    def _term(self, element: str) -> Any:
        is_markup = any(isinstance(each, _Markup) for each in self._text)
        text = "".join(escape(t) if is_markup and not isinstance(t, _Markup) else t for t in self._text)
        if element == "uri":
            return NamedNode(text.strip())
        if element == "id":
            return BlankNode("x" + text.strip().encode().hex())
        if element == "plainLiteral":
            return Literal(text, language=self._attributes.get("xml:lang") or None)
        if "datatype" not in self._attributes:
            raise ValueError("a `typedLiteral` needs a `datatype`")
        return Literal(text, datatype=NamedNode(self._attributes["datatype"]))

    def _fault(self, reason: str) -> ModelError:
        return ModelError(f"{self._name}:{self.parser.CurrentLineNumber}: this is not valid TriX: {reason}")


class _Markup(str):
    pass


def write_trix(quads: Iterable[Quad]) -> Iterator[str]:
    yield f'<?xml version="1.0" encoding="UTF-8"?>\n<TriX xmlns="{NAMESPACE}">\n'
    graph: Any = None
    for quad in quads:
        if graph is None or quad.graph_name != graph:
            yield "  <graph>\n" if graph is None else "  </graph>\n  <graph>\n"
            if not isinstance(graph := quad.graph_name, DefaultGraph):
                yield f"    {_element(graph)}\n"
        yield f"    <triple>{''.join(map(_element, quad.triple))}</triple>\n"
    yield "</TriX>\n" if graph is None else "  </graph>\n</TriX>\n"


def _element(term: Any) -> str:
    tag, attribute = "uri" if isinstance(term, NamedNode) else "id", ""
    if isinstance(term, Literal):
        tag = "plainLiteral"
        if term.language:
            attribute = f" xml:lang={quoteattr(term.language)}"
        elif term.datatype.value != XSD + "string":
            tag, attribute = "typedLiteral", f" datatype={quoteattr(term.datatype.value)}"
    return f"<{tag}{attribute}>{escape(term.value)}</{tag}>"
