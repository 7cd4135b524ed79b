"""Workspaces with one SQL source and an R2RML mapping, and RDF to compare their exports with."""

import json

import pyoxigraph as ox

import mediator
from tests.support.workspaces import write

EX = "http://ex.test/"
PREFIXES = f"""@prefix rr: <http://www.w3.org/ns/r2rml#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
@prefix ex: <{EX}> .
"""
SUITE_BASE = "http://example.com/base/"


def workspace(folder, url, mapping=None, **settings):
    """The source is `db`. The workspace's own names are those of `ex:`."""
    keys = {"kind": "sql", "url": url, **settings}
    files = {
        "mediator.toml": f'base = "{EX}"\n',
        "connectors/db.toml": "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()),
    }
    return write(folder, files | ({} if mapping is None else {"mappings/db.r2rml.ttl": mapping}))


def canonical(quads):
    """Equal for isomorphic data sets. Literals keep their spelling."""
    dataset = ox.Dataset(quads)
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def trig(text):
    return canonical(ox.parse(PREFIXES + text, ox.RdfFormat.TRIG))


def exported(folder, **options):
    with mediator.connect(folder) as m:
        m.export(folder / "export.nq", entailment="none", **options or {"virtual": True})
    quads = list(ox.parse(path=folder / "export.nq"))
    assert len(quads) == len(set(quads)), "a statement repeats"
    return canonical(quads)
