"""Small RDF files as facts. A named graph is a module."""

from __future__ import annotations

import hashlib
import re
from typing import Any

from mediator.logic.errors import ModelError, Span, Text
from mediator.logic.names import TYPE, Names
from mediator.logic.rules import Atom, Constant, Document, Form, Rule
from mediator.logic.values import IRI, LanguageString, Value
from mediator.logic.xsd import parse_literal
from mediator.workspace.layout import File
from mediator.workspace.wording import counted

# Each suffix with the one that names its syntax.
RDF_SUFFIXES = {suffix: suffix[1:] for suffix in (".ttl", ".nt", ".nq", ".trig", ".rdf", ".jsonld")} | {
    ".owl": "rdf",
    ".rdfs": "rdf",
}
_XML_START = r"\s*<(?:\?xml|!|[\w:.-]+\s)"


def read_rdf(file: File, names: Names, warnings: list[str]) -> Document:
    import pyoxigraph

    syntax = RDF_SUFFIXES[file.suffix]
    text = _xml_text(file) if syntax == "rdf" else file.text()
    if syntax == "rdf" and not re.match(_XML_START, text.content):
        syntax = "ttl"  # Ontology editors save Turtle as .owl too.
    parser = pyoxigraph.parse(text.content, pyoxigraph.RdfFormat.from_extension(syntax), base_iri=names.base)
    terms = _Terms(file.name)
    skipped: list[str] = []
    start = Span(text, 0, 0)
    rules = []
    try:
        for quad in parser:
            try:
                rules.append(Rule((terms.atom(quad),), span=start))
            except ValueError as reason:
                skipped.append(str(reason))
    except SyntaxError as error:
        raise _syntax_error(error, text) from None
    if skipped:
        warnings.append(f"{file.name}: {counted(len(skipped), 'statement')} skipped: {skipped[0]}")
    prefixes = {prefix: namespace for prefix, namespace in parser.prefixes.items() if prefix.isidentifier()}
    return Document(tuple(rules), names=Names(names.base, {**names.prefixes, **prefixes}))


def _xml_text(file: File) -> Text:
    """XML names its own encoding, while the parser takes only UTF-8."""
    try:
        content = file.path.read_bytes()
        declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", content)
        text = content.decode(declared[1].decode()) if declared else file.text().content
    except (OSError, LookupError, UnicodeError):
        text = file.text().content
    return Text(file.name, re.sub(r"""^(<\?xml[^>]*encoding=["'])[\w-]+""", r"\1UTF-8", text))


def _syntax_error(error: SyntaxError, text: Text) -> ModelError:
    reason = re.sub(r"^Parser error (?:at|between) line [^:]*: ", "", error.msg)
    if error.lineno is None:
        return ModelError(f"{text.name}: this is not valid RDF: {reason}")
    start = (
        sum(len(line) + 1 for line in text.content.split("\n")[: error.lineno - 1]) + (error.offset or 1) - 1
    )
    start = min(start, len(text.content))
    return ModelError(f"this is not valid RDF: {reason}", Span(text, start, start + 1))


class _Terms:
    """Converts the terms of one file. Its blank nodes are its own, and the same each time it is read."""

    def __init__(self, file: str) -> None:
        self._scope = hashlib.sha256(file.encode(errors="replace")).hexdigest()[:12]
        self._blank_nodes: dict[str, int] = {}

    def atom(self, quad: Any) -> Atom:
        in_default_graph = type(quad.graph_name).__name__ == "DefaultGraph"
        module = None if in_default_graph else Constant(self._value(quad.graph_name))
        subject, predicate, value = (Constant(self._value(term)) for term in quad.triple)
        if predicate.value == TYPE and isinstance(value.value, IRI):
            return Atom(Form.MEMBER, value, (subject,), module)
        return Atom(Form.VALUE, predicate, (subject, value), module)

    def _value(self, term: Any) -> Value:
        match type(term).__name__:
            case "NamedNode":
                return IRI(term.value)
            case "BlankNode":
                number = self._blank_nodes.setdefault(term.value, len(self._blank_nodes))
                return IRI(f"_:f{self._scope}n{number}")
            case "Literal" if term.language:
                return LanguageString(term.value, term.language)
            case "Literal":
                return parse_literal(term.value, term.datatype.value)
        raise ValueError("triples as terms are not supported")
