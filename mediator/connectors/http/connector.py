"""The base of connectors that speak HTTP."""

from __future__ import annotations

import threading
from pathlib import Path
from typing import TYPE_CHECKING

from mediator.connectors.http.settings import HttpSettings
from mediator.connectors.protocol import Connector

if TYPE_CHECKING:
    from mediator.connectors.http.client import HttpClient


class HttpConnector(Connector):
    settings: HttpSettings

    def __init__(self, name: str, settings: HttpSettings, directory: Path) -> None:
        super().__init__(name, settings, directory)
        self._client: HttpClient | None = None
        self._lock = threading.Lock()

    @property
    def client(self) -> HttpClient:
        """Made on first use, and only once, since it holds the source's limit on requests in flight."""
        from mediator.connectors.http.client import HttpClient

        with self._lock:
            if self._client is None:
                self._client = HttpClient(self.name, self.settings, self.directory, self.further_secrets())
            return self._client

    def further_secrets(self) -> list[str]:
        """Texts besides the HTTP credentials that no message may quote."""
        return []

    def close(self) -> None:
        if self._client:
            self._client.close()
