"""The SPARQL connector."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from mediator.algebra.plans import Plan, Scan, Slice, Triples
from mediator.algebra.schema import SourceSchema
from mediator.connectors.context import Context
from mediator.connectors.http.connector import HttpConnector
from mediator.connectors.http.settings import draft_url, is_web_address
from mediator.connectors.protocol import Draft, Prepared, Selection, Statistics
from mediator.connectors.sparql.keys import values_line
from mediator.connectors.sparql.operands import RefusedError
from mediator.connectors.sparql.queries import Translation
from mediator.connectors.sparql.settings import SparqlSettings
from mediator.connectors.sparql.sharing import plain_kinds
from mediator.logic.errors import ModelError

if TYPE_CHECKING:
    import pyarrow as pa

    from mediator.connectors.sparql.endpoint import Endpoint


class SparqlConnector(HttpConnector):
    settings_type = SparqlSettings
    settings: SparqlSettings

    @classmethod
    def recognises(cls, location: str) -> bool:
        if not is_web_address(location) or re.search(r"[.?&]wsdl\b", location, re.I):
            return False
        parts = urlsplit(location)
        return (
            re.search(r"sparql|/query/?$|/repositories/[^/]+/?$", f"{parts.hostname}{parts.path}", re.I)
            is not None
        )

    @classmethod
    def draft(cls, name: str, location: str, selection: Selection, directory: Path) -> Draft:
        draft = draft_url(name, "sparql", location)
        if selection == Selection():
            return draft
        note = "an endpoint is added whole; `default_graph` in its connector file chooses one graph"
        return replace(draft, notes=(*draft.notes, note))

    @property
    def endpoint(self) -> Endpoint:
        from mediator.connectors.sparql.endpoint import Endpoint

        return Endpoint(self.settings, self.client)

    def describe(self, context: Context) -> SourceSchema:
        from mediator.connectors.sparql.sampling import describe

        return describe(self.endpoint, context)

    def check(self, context: Context) -> None:
        self.endpoint.select("SELECT ?s WHERE { ?s ?p ?o } LIMIT 1", context)

    def refusal(self, fragment: Plan) -> str | None:
        try:
            Translation(self.name, fragment)
        except RefusedError as refusal:
            return str(refusal)
        return None

    def takes_keys(self, fragment: Plan, columns: tuple[str, ...]) -> bool:
        return not isinstance(fragment, Slice) and any(plain_kinds(fragment, name) for name in columns)

    def statistics(self, leaf: Scan | Triples, context: Context) -> Statistics | None:
        if not self.settings.statistics or not isinstance(leaf, Triples):
            return None
        from mediator.connectors.sparql.sampling import count

        return Statistics(count(self.endpoint, leaf.property, context))

    def prepare(
        self, fragment: Plan, key_columns: tuple[str, ...], estimate: float | None = None
    ) -> Prepared:
        try:
            translation = Translation(self.name, fragment)
        except RefusedError as refusal:
            raise ModelError(f"source `{self.name}` cannot run this plan: {refusal}") from None
        terms = translation.key_terms
        variables = list(dict.fromkeys(terms[name].text for name in key_columns if name in terms))
        query = translation.query.restricted([values_line(variables)] if variables else [])
        return _PreparedQuery(self, fragment, key_columns, query.text)


@dataclass(frozen=True)
class _PreparedQuery:
    connector: SparqlConnector
    fragment: Plan
    key_columns: tuple[str, ...]
    text: str

    def run(self, keys: pa.Table | None, context: Context) -> Iterator[pa.RecordBatch]:
        from mediator.connectors.sparql.running import Run

        yield from Run(self.connector.endpoint, self.fragment, context).batches(keys, self.key_columns)
