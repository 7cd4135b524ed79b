"""Learns about a graph from a bounded number of its triples."""

from __future__ import annotations

from mediator.algebra.schema import SourceSchema, Style
from mediator.connectors.context import Context
from mediator.connectors.sparql.endpoint import Endpoint
from mediator.connectors.sparql.queries import TOTAL
from mediator.connectors.sparql.syntax import is_sendable, property_text
from mediator.logic.values import IRI

_MOST_NAMES = 5000


def describe(endpoint: Endpoint, context: Context) -> SourceSchema:
    classes = _names(endpoint, "classes", "?s a ?name", context)
    properties = _names(endpoint, "properties", "?s ?name ?o", context)
    return SourceSchema(Style.GRAPH, classes=classes, properties=properties)


def count(endpoint: Endpoint, property: IRI | None, context: Context) -> int:
    """The triples of a property, or of all, up to the size of a sample."""
    if property and not is_sendable(property):
        return 0
    sample = _sample(endpoint, "?s", f"?s {property_text(property) if property else '?p'} ?o")
    answer = endpoint.select(f"SELECT (COUNT(*) AS {TOTAL}) WHERE {sample}", context)
    return endpoint.number(next(iter(answer.bindings), {}), TOTAL)


def _sample(endpoint: Endpoint, variable: str, pattern: str) -> str:
    return f"{{ {{ SELECT {variable} WHERE {{ {pattern} }} LIMIT {endpoint.settings.sample_size} }} }}"


def _names(endpoint: Endpoint, what: str, pattern: str, context: Context) -> tuple[IRI, ...]:
    query = (
        f"SELECT ?name (COUNT(*) AS {TOTAL}) WHERE {_sample(endpoint, '?name', pattern)}\n"
        f"GROUP BY ?name ORDER BY DESC({TOTAL}) ?name LIMIT {_MOST_NAMES}"
    )
    answer = endpoint.select(query, context)
    named = [each for each in answer.bindings if "name" in each]
    triples = sum(endpoint.number(each, TOTAL) for each in named)
    if answer.gap or answer.capped or len(named) == _MOST_NAMES or triples >= endpoint.settings.sample_size:
        context.warn(
            f"source `{endpoint.source}` may have more {what} than a sample of {triples} triples showed; "
            "they can be queried all the same, and `sample_size` sets the size"
        )
    found = (IRI(str(each["name"]["value"])) for each in named if each["name"].get("type") == "uri")
    return tuple(sorted(filter(is_sendable, found)))
