"""Expected and actual SPARQL results as plain data, and their comparison.

A term is (kind, text, data type or language). A solution maps variables to terms, and so does a quad.
"""

import json
import xml.etree.ElementTree as ET
from collections import Counter
from decimal import Decimal

import pyoxigraph as ox

from tests.conformance.manifests import resources_in, triples_in

XSD = "http://www.w3.org/2001/XMLSchema#"
_RESULTS = "{http://www.w3.org/2005/sparql-results#}"
_NUMBERS = [XSD + name for name in ("integer", "decimal", "float", "double")]


def term(kind, text, datatype=None, language=None):
    if kind in ("uri", "bnode"):
        return kind, text, None
    return "literal", text, f"@{language.lower()}" if language else datatype or XSD + "string"


def term_of_node(node):
    if isinstance(node, ox.Literal):
        return term("literal", node.value, node.datatype.value, node.language)
    return term("bnode" if isinstance(node, ox.BlankNode) else "uri", node.value)


def quads(statements, graph=None):
    found = []
    for each in statements:
        name = graph or each.graph_name
        nodes = [*each.triple, *([] if isinstance(name, ox.DefaultGraph) else [name])]
        found.append(tuple(zip("spog", map(term_of_node, nodes), strict=False)))
    return found


def from_json(text):
    """The variables and solutions, or the truth."""
    document = json.loads(text)
    if "boolean" in document:
        return document["boolean"]
    return document["head"]["vars"], [
        {name: term(t["type"], t["value"], t.get("datatype"), t.get("xml:lang")) for name, t in each.items()}
        for each in document["results"]["bindings"]
    ]


def from_xml(text):
    root = ET.fromstring(text)
    if (truth := root.find(f"{_RESULTS}boolean")) is not None:
        return truth.text.strip() == "true"

    def read(element):
        language = element.get("{http://www.w3.org/XML/1998/namespace}lang")
        return term(element.tag.removeprefix(_RESULTS), element.text or "", element.get("datatype"), language)

    solutions = [
        {each.get("name"): read(each[0]) for each in result} for result in root.iter(f"{_RESULTS}result")
    ]
    return [each.get("name") for each in root.iter(f"{_RESULTS}variable")], solutions


def from_tsv(text):
    head, *lines = text.decode().removesuffix("\n").split("\n")
    names = [name.removeprefix("?") for name in head.split("\t")]
    assert head == "\t".join(f"?{name}" for name in names)

    def read(cell):
        return term_of_node(next(ox.parse(f"<x:s> <x:p> {cell} .", ox.RdfFormat.TURTLE)).object)

    cells = (zip(names, line.split("\t"), strict=True) for line in lines)
    return names, [{name: read(cell) for name, cell in row if cell} for row in cells]


def from_csv(text):
    """Each field as it is written."""
    head, *lines = text.decode().splitlines()
    names = head.split(",")
    cells = (zip(names, line.split(",", len(names) - 1), strict=True) for line in lines)
    return names, [
        {n: term("bnode" if c.startswith("_:") else "field", c) for n, c in row if c} for row in cells
    ]


def from_rdf(path):
    """A result set that is written in RDF. Without indices its order is not known."""
    (result,) = resources_in(path, "ResultSet")
    if truth := result.one("boolean"):
        return truth.value == "true"
    solutions = sorted(
        result.all("solution"), key=lambda each: int(each.one("index").value) if each.one("index") else 0
    )
    return [each.value for each in result.all("resultVariable")], [
        {b.one("variable").value: term_of_node(b.one("value").node) for b in each.all("binding")}
        for each in solutions
    ]


def graph_in(path, name=None):
    return quads(triples_in(path), name and ox.NamedNode(name))


def by_value(solutions, names):
    """With the numbers of these variables as their data type and value."""

    def plain(kind, text, datatype):
        if datatype not in _NUMBERS:
            return kind, text, datatype
        exact = datatype in _NUMBERS[:2]
        return kind, Decimal(text) if exact else f"{float(text):.15g}", datatype

    return [{n: plain(*t) if n in names else t for n, t in each.items()} for each in solutions]


def _masked(solution):
    return frozenset((name, "blank" if t[0] == "bnode" else t) for name, t in solution.items())


def assert_same(actual, expected, *, ordered=False):
    """The same bag, or list, of solutions, under some one-to-one renaming of blank nodes."""
    actual, expected = [dict(each) for each in actual], [dict(each) for each in expected]
    shape = list if ordered else Counter
    assert shape(map(_masked, actual)) == shape(map(_masked, expected))
    with_blanks = [
        [each for each in side if any(t[0] == "bnode" for t in each.values())] for side in (actual, expected)
    ]
    assert _renames(*with_blanks, frozenset(), ordered), f"the blank nodes differ: {with_blanks}"


def _renames(actual, expected, pairs, ordered):
    if not actual:
        return True
    first, *rest = actual
    for at, candidate in enumerate(expected[:1] if ordered else expected):
        if _masked(candidate) == _masked(first):
            more = pairs | {(t, candidate[name]) for name, t in first.items() if t[0] == "bnode"}
            is_one_to_one = all(len(set(side)) == len(more) for side in zip(*more, strict=True))
            if is_one_to_one and _renames(rest, expected[:at] + expected[at + 1 :], more, ordered):
                return True
    return False
