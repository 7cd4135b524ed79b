"""The SOAP connector."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING

from mediator.algebra.plans import Field, Invoke, Plan
from mediator.algebra.schema import SourceSchema
from mediator.connectors.context import Context
from mediator.connectors.http.connector import HttpConnector
from mediator.connectors.http.messages import HttpReply, HttpRequest
from mediator.connectors.http.settings import draft_url, is_web_address, shown, without_login
from mediator.connectors.protocol import Draft, Prepared, Selection
from mediator.connectors.soap.contract import Contract
from mediator.connectors.soap.lookups import reads_as_lookup
from mediator.connectors.soap.settings import SoapSettings, texts_in
from mediator.logic.errors import ModelError, did_you_mean

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_NAMES_IN_A_NOTE = 12


class SoapConnector(HttpConnector):
    settings_type = SoapSettings
    settings: SoapSettings
    _contract: Contract | None = None

    @classmethod
    def recognises(cls, location: str) -> bool:
        return re.search(r"^[^?]*\.wsdl(?:$|\?)|[?&](?:single)?wsdl(?:$|[=&])", location, re.I) is not None

    @classmethod
    def draft(cls, name: str, location: str, selection: Selection, directory: Path) -> Draft:
        if "://" in location:
            draft = draft_url(name, "soap", location)
        else:
            path, workspace = Path(location).expanduser().resolve(), directory.resolve()
            location = (path.relative_to(workspace) if path.is_relative_to(workspace) else path).as_posix()
            draft = Draft({"kind": "soap", "url": location})
        connector = cls(name, SoapSettings.model_validate({"kind": "soap", "url": location}), directory)
        try:
            names = list(connector.contract(Context()).methods)
        finally:
            connector.close()
        enabled = [
            each
            for each in names
            if reads_as_lookup(each)
            and any(fnmatchcase(each, pattern) for pattern in selection.include or ("*",))
            and not any(fnmatchcase(each, pattern) for pattern in selection.exclude)
        ]
        notes = [f"enabled only operations whose names read as look-ups: {_listed(enabled)}"]
        if others := [each for each in names if each not in enabled]:
            notes.append(
                f"not enabled, and so never called: {_listed(others)}; "
                f"if one of them changes no data, add it to `operations` in connectors/{name}.toml"
            )
        return Draft(draft.settings | {"operations": enabled}, draft.secrets, (*draft.notes, *notes))

    def further_secrets(self) -> list[str]:
        return list(texts_in(self.settings.soap_headers))

    def contract(self, context: Context) -> Contract:
        """The WSDL, read on first use. A query waits only for its own reading, which has its deadline."""
        with context.shared(("soap contract", self.name), threading.Lock):
            return self._contract or self._read_contract(context)

    def address(self, contract: Contract) -> str:
        address = self.settings.endpoint or contract.address or ""
        if not is_web_address(address):
            hint = f"set `endpoint` in connectors/{self.name}.toml"
            raise ModelError(f"the WSDL of source `{self.name}` gives no URL to call", hint=hint)
        self.client.trust(address)
        return address

    def describe(self, context: Context) -> SourceSchema:
        contract = self._read_contract(context)
        for warning in contract.warnings:
            context.warn(warning)
        for name in self.settings.operations:
            if name not in contract.methods:
                hint = did_you_mean(name, contract.methods)
                problem = f"source `{self.name}` enables `{name}`, which its WSDL does not have"
                context.warn(f"{problem}; {hint}" if hint else problem)
        return contract.schema()

    def check(self, context: Context) -> None:
        """Asks the endpoint with GET, since any call might cost or change something."""
        address = self.address(self._read_contract(context))

        def read(reply: HttpReply) -> None:
            # Healthy services answer a GET with anything from 200 to 500.
            if reply.passing or reply.status in (401, 403, 407):
                raise self.client.failure(reply, shown(address))

        self.client.send(HttpRequest("GET", address, f"GET {shown(address)}"), context, read)

    def refusal(self, fragment: Plan) -> str | None:
        if not isinstance(fragment, Invoke):
            return "a SOAP service only answers calls"
        if fragment.operation not in self.settings.operations:
            raise ModelError(
                f"the operation `{fragment.operation}` of source `{self.name}` is not enabled",
                fragment.span,
                f"if it changes no data, add it to `operations` in connectors/{self.name}.toml",
            )
        return None

    def takes_keys(self, fragment: Plan, columns: tuple[str, ...]) -> bool:
        return isinstance(fragment, Invoke) and set(columns) == set(fragment.inputs)

    def prepare(
        self, fragment: Plan, key_columns: tuple[str, ...], estimate: float | None = None
    ) -> Prepared:
        reason = self.refusal(fragment)
        if not isinstance(fragment, Invoke):
            raise ModelError(f"source `{self.name}` cannot run this plan: {reason}")
        return _PreparedInvoke(self, fragment)

    def _read_contract(self, context: Context) -> Contract:
        from mediator.connectors.soap.wsdl import read_contract

        url = self.settings.url
        if "://" in url and not is_web_address(url):
            raise ModelError(f"source `{self.name}`: `url` must be a path, or a URL that starts with http(s)")
        location = without_login(url) if "://" in url else str((self.directory / url).resolve())
        self.client.trust(self.settings.endpoint or "")
        self._contract = read_contract(location, self.settings, self.client, context)
        return self._contract


@dataclass(frozen=True)
class _PreparedInvoke:
    connector: SoapConnector
    invoke: Invoke

    @property
    def text(self) -> str:
        """The operation with its inputs, as in `GetRate(currency, period(start, end))`."""
        inputs = [each for each in self.invoke.fields if each.is_input]

        def spelt(field: Field) -> str:
            inside = ", ".join(spelt(each) for each in inputs if each.parent == field.name)
            return f"{field.element}({inside})" if inside else field.element

        return f"{self.invoke.operation}({', '.join(spelt(each) for each in inputs if each.parent is None)})"

    def run(self, keys: pa.Table | None, context: Context) -> Iterator[pa.RecordBatch]:
        from mediator.connectors.soap.calls import Calls

        yield from Calls(self.connector, self.invoke, self.text, context).batches(keys)


def _listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMES_IN_A_NOTE
    return (", ".join(names[:_MOST_NAMES_IN_A_NOTE]) or "none") + (f" and {more} more" if more > 0 else "")
