"""A small RDF document as the facts of a model. A named graph is a module."""

from __future__ import annotations

from itertools import count

from mediator.languages.rdf.reader import RdfReader
from mediator.languages.rdf.terms import values_of
from mediator.logic.errors import Span, Text
from mediator.logic.names import TYPE, Names
from mediator.logic.rules import Atom, Constant, Document, Form, Rule
from mediator.logic.values import IRI, decode

_SCOPE_LENGTH = len("I_:f0123456789abcdefn")


def read_facts(reader: RdfReader, name: str, names: Names, faults: list[str]) -> Document:
    """`faults` gets the reason for each literal that has no value."""
    start = Span(Text(name, ""), 0, 0)
    # The parser invents labels at random. Numbered, they are the same each time that the file is read.
    blank_nodes: dict[str, str] = {}
    numbers = count()
    rules = []
    for quads in reader.batches():
        tagged = quads.terms.to_pylist()
        for position, term in enumerate(tagged):
            if term.startswith("I_:"):
                tagged[position] = blank_nodes.setdefault(term, f"{term[:_SCOPE_LENGTH]}{next(numbers)}")
        constants = [Constant(decode(term)) for term in tagged]
        positions, values = values_of(quads.terms, faults)
        for position, value in zip(positions, values.to_pylist(), strict=True):
            constants[position] = Constant(decode(value), term=constants[position].value)
        columns = (quads.subjects, quads.predicates, quads.objects)
        for graph, *triple in zip(*(each.tolist() for each in (quads.graphs, *columns)), strict=True):
            subject, predicate, value = (constants[position] for position in triple)
            module = None if graph < 0 else constants[graph]
            if predicate.value == TYPE and isinstance(value.value, IRI):
                atom = Atom(Form.MEMBER, value, (subject,), module)
            else:
                atom = Atom(Form.VALUE, predicate, (subject, value), module)
            rules.append(Rule((atom,), span=start))
    prefixes = {prefix: namespace for prefix, namespace in reader.prefixes.items() if prefix.isidentifier()}
    return Document(tuple(rules), names=Names(names.base, {**names.prefixes, **prefixes}))
