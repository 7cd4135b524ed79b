"""SPARQL endpoints: a fragment over a graph's triples becomes one SELECT query."""

from mediator.connectors.sparql.connector import SparqlConnector

__all__ = ["SparqlConnector"]
