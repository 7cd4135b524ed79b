"""Values and groups as SPARQL text. Nothing else pastes a value into a query."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal

from mediator.logic.names import RDF, TYPE, XSD
from mediator.logic.values import IRI, LanguageString, Value, lexical
from mediator.logic.xsd import datatype_of

# A `u` after a backslash is escaped too: some parsers expand `\uXXXX` before they look for strings.
_SPECIAL = re.compile(r'["\\\x00-\x1f\ud800-\udfff]|(?<=\\)[uU]')
_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_PREFIXES = {"rdf": RDF, "xsd": XSD}
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"|<[^<>\s]*>')


def is_sendable(iri: IRI) -> bool:
    """False for a blank node, and for text that an endpoint would reject, or resolve, as an IRI."""
    from pyoxigraph import NamedNode

    try:
        NamedNode(iri.value)
    except ValueError:
        return False
    return True


def string_text(text: str) -> str:
    return '"' + _SPECIAL.sub(lambda found: _ESCAPES.get(found[0], f"\\u{ord(found[0]):04X}"), text) + '"'


def term_text(value: Value) -> str:
    """A sendable IRI, text, a truth value, a number, a day or a moment; without a zone, that is in UTC."""
    match value:
        case IRI():
            return f"<{value.value}>"
        case LanguageString():
            return f"{string_text(value)}@{value.language}"
        case str():
            return string_text(value)
        case bool():
            return lexical(value)
        case datetime():
            return f'"{lexical(value if value.tzinfo else value.replace(tzinfo=UTC))}"^^xsd:dateTime'
        case date():
            return f'"{lexical(value)}"^^xsd:date'
        case int() | Decimal():
            return lexical(value)
        case float() if math.isfinite(value):
            return lexical(value) + ("" if "e" in lexical(value) else "e0")
    return f'"{lexical(value)}"^^xsd:double'


def exact_text(term: Value) -> str | None:
    """A term with its own data type and spelling; None for one that cannot be sent."""
    if isinstance(term, IRI):
        return term_text(term) if is_sendable(term) else None
    if isinstance(term, LanguageString):
        return term_text(term) if re.fullmatch("[a-z]+(-[a-z0-9]+)*", term.language) else None
    datatype = datatype_of(term) or ""
    if datatype == XSD + "string":
        return term_text(term)
    return f"{string_text(lexical(term))}^^<{datatype}>" if is_sendable(IRI(datatype)) else None


def property_text(iri: IRI) -> str:
    return "a" if iri == TYPE else term_text(iri)


def braced(lines: Iterable[str], keyword: str = "") -> list[str]:
    return [f"{keyword} {{".lstrip(), *(f"  {line}" for line in lines), "}"]


def alternatives(branches: Iterable[list[str]]) -> list[str]:
    lines: list[str] = []
    for branch in branches:
        lines = [*lines[:-1], *braced(branch, "} UNION" if lines else "")]
    return lines


def query_text(lines: Iterable[str]) -> str:
    """The lines, after the prefixes that they use."""
    text = "\n".join(lines)
    code = _QUOTED.sub("", text)
    return (
        "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in _PREFIXES.items() if f"{name}:" in code) + text
    )


def all_of(tests: Sequence[str]) -> str:
    kept = list(dict.fromkeys(each for each in tests if each != "true"))
    return "false" if "false" in kept else " && ".join(kept) or "true"


def any_of(tests: Sequence[str]) -> str:
    kept = list(dict.fromkeys(each for each in tests if each != "false"))
    if "true" in kept or len(kept) < 2:
        return "true" if "true" in kept else kept[0] if kept else "false"
    return f"({' || '.join(kept)})"


def unless(test: str) -> str:
    """True where the test is false or an error."""
    return {"true": "false", "false": "true"}.get(test) or f"!COALESCE({test}, false)"
