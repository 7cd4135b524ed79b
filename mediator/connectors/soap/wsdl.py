"""Reads the contract of one port from a WSDL, with zeep."""

from __future__ import annotations

from typing import Any

from zeep import exceptions, xsd
from zeep.wsdl import Document
from zeep.wsdl.bindings import Soap12Binding
from zeep.wsdl.messages import DocumentMessage, RpcMessage

from mediator.connectors.context import Context
from mediator.connectors.http.client import HttpClient
from mediator.connectors.soap.contract import Contract, Message, Method, Part, Shape
from mediator.connectors.soap.documents import Documents
from mediator.connectors.soap.settings import SoapSettings
from mediator.connectors.soap.shapes import Shapes
from mediator.logic.errors import MediatorError, ModelError, SourceError, did_you_mean

_UNDEFINED = (exceptions.LookupError, exceptions.NamespaceError)


class _ForgivingSchema(xsd.Schema):
    """Reads what a WSDL uses but never defines as `anyType`, where zeep would drop operations or give up."""

    undefined: list[str]

    def get_type(self, qname: Any, fail_silently: bool = False) -> Any:
        try:
            return super().get_type(qname)  # type: ignore[no-untyped-call]
        except _UNDEFINED:
            self.undefined.append(str(qname))
            return xsd.AnyType()  # type: ignore[no-untyped-call]

    def get_element(self, qname: Any) -> Any:
        try:
            return super().get_element(qname)
        except _UNDEFINED:
            self.undefined.append(str(qname))
            return xsd.Element(qname, xsd.AnyType())  # type: ignore[no-untyped-call]


class _Wsdl(Document):
    types: _ForgivingSchema

    def load(self, location: Any) -> None:
        self.types = _ForgivingSchema(None, self.transport, self.location, self.settings)  # type: ignore[no-untyped-call]
        self.types.undefined = []
        super().load(location)  # type: ignore[no-untyped-call]


def read_contract(location: str, settings: SoapSettings, client: HttpClient, context: Context) -> Contract:
    documents = Documents(location, client, context)
    try:
        wsdl = _Wsdl(location, documents)  # type: ignore[arg-type]
        port = _chosen_port(wsdl, settings, client.source)
        operations = dict(sorted(port.binding.all().items()))
        shapes = Shapes(wsdl.types, documents.comments, operations)
        methods = {
            name: _method(operation, shapes, documents)
            for name, operation in operations.items()
            if operation.input is not None
        }
    except MediatorError:
        raise
    # zeep meets a malformed WSDL with assertions and errors of every class.
    except Exception as error:
        reason = f"its WSDL is not valid ({client.quoted(str(error) or type(error).__name__)})"
        raise SourceError(client.source, reason) from None
    warnings = tuple(
        f"source `{client.source}`: the WSDL does not define `{name}`; it is read as XML text"
        for name in dict.fromkeys(wsdl.types.undefined)
    )
    address = (port.binding_options or {}).get("address")
    return Contract(address, isinstance(port.binding, Soap12Binding), methods, warnings)


def _chosen_port(wsdl: Any, settings: SoapSettings, source: str) -> Any:
    services = [each for document in wsdl._definitions.values() for each in document.services.values()]
    services = _named(services, settings.service, "service", source)
    ports = _named([port for each in services for port in each.ports.values()], settings.port, "port", source)
    if not ports:
        raise SourceError(source, "its WSDL has no service with a SOAP port")
    return ports[0]


def _named(candidates: list[Any], name: str | None, setting: str, source: str) -> list[Any]:
    chosen = [each for each in candidates if name in (None, each.name)]
    if name is not None and not chosen:
        known = [each.name for each in candidates]
        hint = did_you_mean(name, known) or "it has " + (", ".join(f"`{each}`" for each in known) or "none")
        raise ModelError(f"the WSDL of source `{source}` has no SOAP {setting} `{name}`", hint=hint)
    return chosen


def _method(operation: Any, shapes: Shapes, documents: Documents) -> Method:
    name = operation.name
    request = _message(operation.input, shapes, name)
    response = _message(operation.output, shapes, f"{name}Response")
    outputs: dict[str, Part] = {}
    for output, part in response.shape.parts.items():
        if output in request.shape.parts:
            while output in request.shape.parts or output in response.shape.parts or output in outputs:
                output = f"out_{output}"
        outputs[output] = part
    headers = (shapes.element(each, name) for each in operation.input.header.type._element)
    return Method(
        name,
        request,
        Message(response.wrapper, Shape(response.shape.name, parts=outputs)),
        shapes.message(name, headers),
        is_rpc=isinstance(operation.input, RpcMessage),
        is_encoded=(operation.binding.name.localname, name) in documents.encoded,
        action=operation.soapaction or "",
        addressing_action=operation.abstract.wsa_action,
        comment=documents.comments.get((None, name)),
    )


def _message(message: Any, shapes: Shapes, name: str) -> Message:
    body = message and message.body
    if body is None:
        return Message(None, Shape(name))
    several = isinstance(message, DocumentMessage) and message._is_body_wrapped
    if not shapes.is_structured(body.type):
        return Message(None, shapes.message(name, [shapes.element(body, name)]))
    parts = shapes.parts_of(body.type.resolve(), name)
    return Message(None if several else body.qname.text, shapes.message(name, parts))
