"""The syntaxes, by name and by suffix."""

from __future__ import annotations

from typing import Any, NamedTuple


class Syntax(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    media_type: str
    has_graphs: bool = False

    @property
    def format(self) -> Any:
        from pyoxigraph import RdfFormat

        return RdfFormat.from_media_type(self.media_type)


TURTLE = Syntax("turtle", (".ttl", ".ttls", ".turtle"), "text/turtle")
N_TRIPLES = Syntax("ntriples", (".nt", ".ntriples"), "application/n-triples")
N_QUADS = Syntax("nquads", (".nq", ".nquads"), "application/n-quads", True)
TRIG = Syntax("trig", (".trig", ".trigs"), "application/trig", True)
N3 = Syntax("n3", (".n3",), "text/n3")
RDF_XML = Syntax("rdfxml", (".rdf", ".owl", ".rdfs"), "application/rdf+xml")
JSON_LD = Syntax("jsonld", (".jsonld",), "application/ld+json", True)
TRIX = Syntax("trix", (".trix",), "application/trix", True)

SYNTAXES = {each.name: each for each in (TURTLE, N_TRIPLES, N_QUADS, TRIG, N3, RDF_XML, JSON_LD, TRIX)}
RDF_SUFFIXES = {suffix: each for each in SYNTAXES.values() for suffix in each.suffixes}
# Files of other kinds have these too, so they count as RDF only in a file that is named on its own.
LOOSE_SUFFIXES = {".xml": RDF_XML, ".json": JSON_LD}
