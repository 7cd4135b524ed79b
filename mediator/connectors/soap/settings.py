"""The connector file of a SOAP source."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pydantic import Field, field_validator

from mediator.connectors.http.settings import HttpSettings, web_address


class SoapSettings(HttpSettings):
    endpoint: str | None = Field(None, repr=False, description="The URL to call instead of the WSDL's.")
    service: str | None = Field(None, description="Which of the WSDL's services to use.")
    port: str | None = Field(None, description="Which port to use; the first SOAP port by default.")
    operations: tuple[str, ...] = Field((), description="The only operations that are ever called.")
    not_found: tuple[str, ...] = Field((), description="Faults that mean that there is nothing to return.")
    soap_headers: dict[str, Any] = Field({}, repr=False, description="SOAP headers to send with calls.")

    @field_validator("endpoint")
    @classmethod
    def _is_url(cls, endpoint: str | None) -> str | None:
        return web_address(endpoint) if endpoint else None


def texts_in(setting: Any) -> Iterator[str]:
    """The strings among the values of a setting, at any depth."""
    if isinstance(setting, str):
        yield setting
    elif isinstance(setting, dict | list):
        for each in setting.values() if isinstance(setting, dict) else setting:
            yield from texts_in(each)
