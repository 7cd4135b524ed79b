"""Namespaces, and the one way in which XML is parsed: without entities, DTDs or the network."""

from __future__ import annotations

from typing import Any, TypeAlias

from lxml import etree

from mediator.connectors.soap.contract import local_name

Node: TypeAlias = Any

WSDL = "http://schemas.xmlsoap.org/wsdl/"
SCHEMA = "http://www.w3.org/2001/XMLSchema"
INSTANCE = "http://www.w3.org/2001/XMLSchema-instance"
XML = "http://www.w3.org/XML/1998/namespace"
ENVELOPE_11 = "http://schemas.xmlsoap.org/soap/envelope/"
ENVELOPE_12 = "http://www.w3.org/2003/05/soap-envelope"
ENCODING_11 = "http://schemas.xmlsoap.org/soap/encoding/"
ENCODING_12 = "http://www.w3.org/2003/05/soap-encoding"


def parse(content: bytes, encoding: str | None = None) -> Node:
    """The root element. Raises ValueError with the reason why there is none."""
    try:
        parser = etree.XMLParser(
            encoding=encoding,
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
            # Attachments make long text nodes.
            huge_tree=b"<!ENTITY" not in content,
        )
        root = etree.fromstring(content.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise ValueError(f"is not well-formed XML ({error.msg})") from None
    except LookupError:
        raise ValueError("has an unknown character encoding") from None
    declared = root.getroottree().docinfo.internalDTD
    if declared is not None and (declared.entities() or next(root.iter(etree.Entity), None) is not None):
        raise ValueError("uses XML entities, which are never read")
    return root


def children_named(node: Node, name: str) -> list[Node]:
    """Servers often put a child in another namespace than their WSDL says, so only its name counts."""
    return list(node.iterchildren("{*}" + local_name(name)))
