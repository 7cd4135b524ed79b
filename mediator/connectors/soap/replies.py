"""Opens a reply's envelope: attachments, faults and the element that holds the outputs."""

from __future__ import annotations

import base64
import re
from dataclasses import dataclass
from email import message_from_bytes
from fnmatch import fnmatchcase
from urllib.parse import unquote

from lxml import etree

from mediator.connectors.http.client import HttpClient
from mediator.connectors.http.messages import HttpReply
from mediator.connectors.soap.contract import Method, local_name
from mediator.connectors.soap.markup import ENCODING_11, Node, children_named, parse
from mediator.logic.errors import SourceError

_INCLUDE = "{http://www.w3.org/2004/08/xop/include}Include"


@dataclass(frozen=True)
class Fault:
    codes: tuple[str, ...]
    text: str
    details: tuple[str, ...]

    @classmethod
    def of(cls, node: Node) -> Fault:
        """Reads the elements of SOAP 1.1 and 1.2 alike, since servers mix them."""
        codes = [*node.iterfind("{*}faultcode"), *node.iterfind("{*}Code//{*}Value")]
        details = [*node.iterfind("{*}detail/*"), *node.iterfind("{*}Detail/*")]
        text = node.findtext("{*}faultstring") or node.findtext("{*}Reason/{*}Text") or ""
        return cls(
            tuple((each.text or "").strip() for each in codes),
            text.strip(),
            tuple(local_name(each.tag) for each in details),
        )

    def matches(self, pattern: str) -> bool:
        plain = [code.rpartition(":")[2] for code in self.codes]
        # SOAP 1.1 writes with dots what SOAP 1.2 writes as subcodes.
        names = [*self.codes, *plain, ".".join(plain), *(code.rpartition(".")[2] for code in plain)]
        wildcards_only = re.sub(r"[\[?]", r"[\g<0>]", pattern)
        return any(fnmatchcase(each, wildcards_only) for each in (*names, *self.details, self.text))


def outputs_in(
    reply: HttpReply, method: Method, not_found: tuple[str, ...], client: HttpClient
) -> bytes | None:
    """The body of a successful reply as plain XML, which takes little memory; None for "not found"."""
    what = f"`{method.name}`"
    if reply.ok and not reply.body.strip() and not method.response.shape.parts:
        return b"<Body/>"
    try:
        body = _body(reply)
    except ValueError as error:
        if not reply.ok:
            raise client.failure(reply, what) from None
        raise client.failure(reply, what, f"the reply {error}") from None
    if (node := body.find(f"{{{etree.QName(body).namespace or ''}}}Fault")) is not None:
        fault = Fault.of(node)
        if any(map(fault.matches, not_found)):
            return None
        raise client.failure(reply, what, f"fault {' '.join(fault.codes)}: {fault.text}")
    if not reply.ok:
        raise client.failure(reply, what)
    if method.response.shape.parts and wrapper_in(body, method) is None:
        found = ", ".join(f"`{local_name(each.tag)}`" for each in body) or "nothing"
        wanted = local_name(method.response.wrapper or "")
        raise SourceError(client.source, f"the reply to {what} holds {client.quoted(found)}, not `{wanted}`")
    content: bytes = etree.tostring(body, encoding="utf-8", with_tail=False)
    return content


def wrapper_in(body: Node, method: Method) -> Node | None:
    if method.response.wrapper is None:
        return body
    if method.is_rpc:
        # SOAP leaves the name of an RPC reply open.
        return next((each for each in body if each.get(f"{{{ENCODING_11}}}root") != "0"), None)
    return next(iter(children_named(body, method.response.wrapper)), None)


def _body(reply: HttpReply) -> Node:
    content_type = reply.headers.get("content-type", "")
    if reply.media_type == "multipart/related":
        envelope = _with_attachments(content_type, reply.body)
    else:
        charset = re.search(r'charset="?([\w-]+)', content_type, re.I)
        declares_its_own = re.match(rb"\s*<\?xml[^>]*encoding|\xef\xbb\xbf|\xff\xfe|\xfe\xff", reply.body)
        envelope = parse(reply.body, charset[1] if charset and not declares_its_own else None)
    bodies = children_named(envelope, "Body")
    if local_name(envelope.tag) != "Envelope" or not bodies:
        raise ValueError("is not a SOAP envelope")
    return bodies[0]


def _with_attachments(content_type: str, content: bytes) -> Node:
    """The envelope of an MTOM message, with each attachment in its place as base64."""
    message = message_from_bytes(f"Content-Type: {content_type}\r\n\r\n".encode() + content)
    parts = {
        str(part.get("Content-ID", index)).strip("<> "): payload
        for index, part in enumerate(message.walk())
        if isinstance(payload := part.get_payload(decode=True), bytes)
    }
    start = str(message.get_param("start", "")).strip("<>")
    envelope = parse(parts.get(start) or next(iter(parts.values()), b""))
    for include in list(envelope.iterdescendants(_INCLUDE)):
        attachment = parts.get(unquote(include.get("href", "")).removeprefix("cid:"))
        if attachment is None:
            raise ValueError("refers to an attachment that it lacks")
        include.getparent().text = base64.b64encode(attachment).decode()
        include.getparent().remove(include)
    return envelope
