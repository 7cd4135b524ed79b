"""The addresses that a query or an update may have Mediator call: those that the settings name."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from mediator.logic.errors import ModelError, Span

# Anything else could be read differently by the library that connects, or by the server.
_PLAIN_URL = r"(?i)https?://(?:[a-z0-9._-]+|\[[0-9a-f:.]+\])(?::\d{1,5})?(?:[/?#][^\s\\]*)?"


@dataclass(frozen=True)
class Addresses:
    """An allowed URL that ends in `/` stands for all below it. `setting` is the list's name, for messages."""

    setting: str
    allowed: Sequence[str] = ()
    # IRIs, each with the URL that is called in its place.
    mapped: Mapping[str, str] = field(default_factory=dict, repr=False)

    def locate(self, iri: str, span: Span | None = None) -> str:
        """The URL to call. Raises if there is none."""
        if iri in self.mapped:
            return self.mapped[iri]
        if any(_covers(each, iri, any_query=False) for each in self.allowed):
            return iri
        raise self.refusal(iri, span)

    def refusal(self, iri: str, span: Span | None) -> ModelError:
        hint = f"list it in `{self.setting}` under [sparql] in mediator.toml"
        return ModelError(f"the settings do not allow <{without_secrets(iri)}>", span, hint)

    def follows(self, url: str) -> bool:
        """Whether a redirect may lead there."""
        return any(_covers(each, url, any_query=True) for each in (*self.allowed, *self.mapped.values()))


def without_secrets(iri: str) -> str:
    return re.sub(r"(?<=//)[^/]*@", "", iri).partition("?")[0]


def _covers(allowed: str, url: str, *, any_query: bool) -> bool:
    if not re.fullmatch(_PLAIN_URL, url) or "://" not in allowed:
        return False
    try:
        wanted, given = urlsplit(url), urlsplit(allowed)
        origins = {
            (u.scheme, u.hostname, u.port or (443 if u.scheme == "https" else 80)) for u in (wanted, given)
        }
    except ValueError:
        return False
    if len(origins) > 1 or re.search(r"[/\\]\.\.?(?:[/\\;]|$)", unquote(unquote(wanted.path))):
        return False
    path = wanted.path or "/"
    if given.path.endswith("/") and not given.query:
        return path.startswith(given.path)
    return path == (given.path or "/") and (any_query or wanted.query == given.query)
