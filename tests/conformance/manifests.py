"""Reads the W3C's test manifests in place."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pyoxigraph as ox

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


def path_of(iri):
    return Path(unquote(urlsplit(iri).path))


def triples_in(path):
    return list(ox.parse(path=path, base_iri=path.as_uri(), rename_blank_nodes=True, lenient=True))


def local_name(iri):
    return iri.replace("#", "/").rpartition("/")[2]


@dataclass(frozen=True)
class Resource:
    """A node of an RDF file. Properties go by their local names, which do not clash in these vocabularies."""

    node: object
    index: dict

    @property
    def value(self):
        return self.node.value

    @property
    def path(self):
        return path_of(self.value)

    @property
    def kind(self):
        return local_name(self.one("type").value)

    def all(self, name):
        return [Resource(each, self.index) for each in self.index.get((self.node, name), ())]

    def one(self, name):
        return next(iter(self.all(name)), None)

    def members(self, name):
        """Of the lists that the property has."""
        for cell in self.all(name):
            while cell.value != RDF + "nil":
                yield cell.one("first")
                cell = cell.one("rest")


def resources_in(path, kind):
    index = {}
    for each in triples_in(path):
        index.setdefault((each.subject, local_name(each.predicate.value)), []).append(each.object)
    typed = (
        node
        for (node, name), values in index.items()
        if name == "type"
        for each in values
        if local_name(each.value) == kind
    )
    return [Resource(node, index) for node in typed]


@cache
def entries(path):
    """The cases of a manifest and of those that it includes, by `folder/name`."""
    found = {}
    for manifest in resources_in(path, "Manifest"):
        for included in manifest.members("include"):
            found |= entries(included.path)
        for entry in manifest.members("entries"):
            found[f"{path.parent.name}/{local_name(entry.value)}"] = entry
    return found
