"""Whole columns of terms, between N-Triples' spelling and the tagged form.

Arrow converts the usual cases. Whatever is left goes through `logic.xsd`, which has the last word.
"""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mediator.logic import xsd
from mediator.logic.names import XSD
from mediator.logic.types import Kind
from mediator.logic.values import IRI, LanguageString, TypedString, decode, encode, lexical

_INTEGER = r"0|-?[1-9]\d{0,17}"
_DAY = (
    r"[1-9]\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])"
    r"|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)"
)
_MOMENT = _DAY + r"T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{0,5}[1-9])?"
# Texts that are surely the canonical ones of their values.
_CANONICAL = {
    Kind.INTEGER: _INTEGER,
    Kind.DECIMAL: r"-?(?:0|[1-9]\d*)\.\d*[1-9]",
    Kind.BOOLEAN: "true|false",
    Kind.DATE: _DAY,
    Kind.DATETIME: _MOMENT,
    Kind.INSTANT: _MOMENT + "Z",
}
_OWN_DATATYPES = "|".join({re.escape(name) for kind in Kind if (name := xsd.datatype_of_kind(kind))})
# The kinds whose tagged form is a letter and the literal's text.
_SPELT_OUT = (*_CANONICAL, Kind.DOUBLE, Kind.ZONED_DATE, Kind.ZONED_DATETIME, Kind.TIME, Kind.BINARY)
_FORBIDDEN_IN_IRIS = r'\x00-\x20<>"{}|^`\\'
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}


class _Cases:
    """Converts each text by the first case that takes it."""

    def __init__(self, texts: pa.Array) -> None:
        self.rest = texts
        self._positions = np.arange(len(texts))
        self._done: list[tuple[np.ndarray, pa.Array]] = []

    def take(self, test: Callable[[pa.Array], Any], convert: Callable[[pa.Array], pa.Array]) -> None:
        if len(self.rest) and (chosen := test(self.rest).to_numpy(zero_copy_only=False)).any():
            self._done.append((self._positions[chosen], convert(self.rest.filter(chosen))))
            self.rest, self._positions = self.rest.filter(~chosen), self._positions[~chosen]

    def rewrite(self, pattern: str, replacement: str) -> None:
        whole = f"(?s)^{pattern}$"
        self.take(_matching(whole), lambda texts: pc.replace_substring_regex(texts, whole, replacement))

    def finish(self, convert: Callable[[str], str | None]) -> pa.Array:
        last = pa.array(list(map(convert, self.rest.to_pylist())), pa.string())
        positions, parts = zip(*self._done, (self._positions, last), strict=True)
        order = np.empty(sum(map(len, positions)), np.int64)
        order[np.concatenate(positions)] = np.arange(len(order))
        return pa.concat_arrays(parts).take(order)


def _matching(pattern: str) -> Callable[[pa.Array], Any]:
    return lambda texts: pc.match_substring_regex(texts, pattern)


def _starting(prefix: str) -> Callable[[pa.Array], Any]:
    return lambda texts: pc.starts_with(texts, prefix)


def _framed(texts: pa.Array, cut: int, before: str, after: str = "", cut_end: int = 0) -> pa.Array:
    """Each text without so many bytes at its start and end, and between others."""
    inner = pc.binary_slice(texts.cast(pa.binary()), cut, -cut_end or 2**31).view(pa.string())
    return pc.binary_join_element_wise(before, inner, after, "")


def tagged_terms(written: pa.Array, scope: str) -> pa.Array:
    """From N-Triples. The labels of blank nodes get `scope` in front."""
    cases = _Cases(written)
    cases.take(_starting("<"), lambda texts: _framed(texts, 1, "I", cut_end=1))
    cases.take(_starting("_"), lambda texts: _framed(texts, 2, f"I_:{scope}"))
    cases.take(_matching(r'^[^\\]*"$'), lambda texts: _framed(texts, 1, "s", cut_end=1))
    cases.rewrite(r'"([^\\"]*)"@(.*)', r"l\2 \1")
    for kind, pattern in _CANONICAL.items():
        cases.rewrite(
            rf'"({pattern})"\^\^<{re.escape(xsd.datatype_of_kind(kind) or "")}>', rf"{kind.value}\1"
        )
    cases.take(
        _matching(rf"\\|<(?:{_OWN_DATATYPES})>$"),
        lambda texts: pa.array(map(_literal, texts.to_pylist()), pa.string()),
    )
    cases.rewrite(r'"([^"]*)"\^\^<(.*)>', r"o\2 \1")
    return cases.finish(_literal)


def _literal(written: str) -> str:
    end = written.rindex('"') + 1
    # pyoxigraph writes only escapes that JSON has too.
    text = json.loads(written[:end], strict=False) if "\\" in written else written[1 : end - 1]
    if written.startswith("@", end):
        return encode(LanguageString(text, written[end + 1 :]))
    return encode(xsd.term_of(text, written[end + 3 : -1]) if written[end:] else text)


def values_of(terms: pa.Array, faults: list[str] | None = None) -> tuple[np.ndarray, pa.Array]:
    """The positions of the tagged terms that differ from their values, and those values.

    `faults` gets the reason for each literal that has no value.
    """

    def value(term: str) -> str:
        datatype, _, text = term[1:].partition(" ")
        try:
            return encode(xsd.parse_literal(text, datatype))
        except ValueError as error:
            if faults is not None:
                faults.append(str(error))
            return term

    positions = np.flatnonzero(
        pc.starts_with(terms, "o" if xsd.CANONICALISERS else f"o{XSD}").to_numpy(zero_copy_only=False)
    )
    literals = terms.take(positions)
    cases = _Cases(literals)
    cases.rewrite(rf"o{re.escape(XSD)}(?:{'|'.join(xsd.INTEGER_TYPES)}) ({_INTEGER})", r"i\1")
    values = cases.finish(value)
    differs = pc.not_equal(literals, values)
    return positions[differs.to_numpy(zero_copy_only=False)], values.filter(differs)


def written_terms(terms: pa.Array) -> pa.Array:
    """To N-Triples. NULL stays, and a set, which RDF does not have, becomes NULL."""
    cases = _Cases(terms)
    cases.take(pc.is_null, lambda texts: texts)
    cases.take(
        _matching(f"^I[^_{_FORBIDDEN_IN_IRIS}][^{_FORBIDDEN_IN_IRIS}]*$"), lambda t: _framed(t, 1, "<", ">")
    )
    cases.take(_matching(r"^I_:[A-Za-z]\w*$"), lambda texts: _framed(texts, 1, ""))
    cases.take(_starting("s"), lambda texts: _framed(_escaped(texts), 1, '"', '"'))
    cases.rewrite(r'l([\w-]+) ([^\\"\n\r]*)', r'"\2"@\1')
    cases.rewrite(rf'o([^{_FORBIDDEN_IN_IRIS}]+) ([^\\"\n\r]*)', r'"\2"^^<\1>')
    for kind in _SPELT_OUT:
        cases.rewrite(f"{kind.value}(.*)", rf'"\1"^^<{xsd.datatype_of_kind(kind)}>')
    return cases.finish(_written)


def _escaped(texts: pa.Array) -> pa.Array:
    for character, escape in _ESCAPES.items():
        texts = pc.replace_substring(texts, character, escape)
    return texts


def _written(term: str) -> str | None:
    value = decode(term)
    if isinstance(value, IRI):
        if value.value.startswith("_:"):
            return f"_:h{hashlib.sha256(value.value.encode()).hexdigest()[:32]}"
        return _bracketed(value.value)
    if isinstance(value, frozenset):
        return None
    text = '"' + lexical(value).translate(str.maketrans(_ESCAPES)) + '"'
    if isinstance(value, LanguageString):
        return f"{text}@{value.language}"
    datatype = value.datatype if isinstance(value, TypedString) else xsd.datatype_of(value)
    return f"{text}^^{_bracketed(datatype or '')}"


def _bracketed(iri: str) -> str:
    return "<" + re.sub(f"[{_FORBIDDEN_IN_IRIS}]", lambda found: quote(found[0], safe=""), iri) + ">"
