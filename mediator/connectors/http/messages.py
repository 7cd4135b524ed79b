"""An HTTP request and its reply."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus


@dataclass(frozen=True)
class HttpRequest:
    method: str
    url: str = field(repr=False)
    # What `explain --analyze` lists for this round trip.
    label: str
    headers: Mapping[str, str] = field(default_factory=dict)
    body: bytes | None = field(default=None, repr=False)
    # The body holds credentials, so it must not follow a redirect to another host.
    confidential: bool = False


@dataclass(frozen=True)
class HttpReply:
    status: int
    # Names are in lower case.
    headers: Mapping[str, str]
    body: bytes = field(repr=False)
    # Where it came from, after any redirects.
    url: str = field(default="", repr=False)

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    @property
    def passing(self) -> bool:
        """Whether the status says that the same request may succeed later."""
        return self.status in (408, 429, 502, 503, 504)

    @property
    def status_text(self) -> str:
        try:
            return f"HTTP {self.status} {HTTPStatus(self.status).phrase}"
        except ValueError:
            return f"HTTP {self.status}"

    @property
    def media_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()

    @property
    def retry_after(self) -> float | None:
        from email.utils import parsedate_to_datetime

        text = self.headers.get("retry-after", "").strip()
        if text.isdecimal():
            return float(text)
        try:
            return max(0.0, parsedate_to_datetime(text).timestamp() - time.time())
        except (ValueError, OverflowError):
            return None
