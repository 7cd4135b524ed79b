"""The connector file of a SPARQL source."""

from __future__ import annotations

from pydantic import Field, field_validator

from mediator.connectors.http.settings import HttpSettings, web_address


class SparqlSettings(HttpSettings):
    default_graph: str | None = Field(None, description="The IRI of the graph to read.")
    batch_size: int = Field(200, ge=1, description="Keys in one request.")
    row_limit: int | None = Field(None, ge=1, description="Where the endpoint is known to cut its replies.")
    sample_size: int = Field(100_000, ge=1, description="Triples read to find names, or to count.")
    statistics: bool = Field(False, description="Whether the planner may ask how large a property is.")

    @field_validator("url")
    @classmethod
    def _is_url(cls, url: str) -> str:
        return web_address(url)
