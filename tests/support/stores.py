"""Stores with a little data, and changes to them made as an update makes them."""

from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pyoxigraph

from mediator.logic.names import DEFAULT_BASE, OWL, RDF, RDFS, XSD
from mediator.logic.values import IRI, encode

PREFIXES = "".join(
    f"@prefix {name}: <{iri}> . "
    for name, iri in {"": DEFAULT_BASE, "rdf": RDF, "rdfs": RDFS, "owl": OWL, "xsd": XSD}.items()
)


def name(local):
    return IRI(DEFAULT_BASE + local)


def turtle(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(PREFIXES + text, encoding="utf-8")
    return path


def quads(*rows):
    """Each row has a subject, a predicate, an object and perhaps a graph."""
    columns = zip(*((*map(encode, row), None)[:4] for row in rows), strict=True)
    arrays = [pa.array(column, pa.string()) for column in columns]
    return pa.table(arrays, names=["subject", "predicate", "object", "graph"])


def update(m, insert=(), delete=()):
    with m._workspace.transaction() as transaction:
        gone = transaction.store.delete(quads(*delete)) if delete else 0
        return transaction.store.insert(quads(*insert)) if insert else 0, gone


def dataset(path):
    """A file as pyoxigraph reads it, with blank nodes renamed so that equal datasets compare equal."""
    found = pyoxigraph.Dataset(pyoxigraph.parse(path=path))
    found.canonicalize(pyoxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return set(found)


def elsewhere(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()
