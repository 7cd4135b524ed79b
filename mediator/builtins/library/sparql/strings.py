"""The functions on strings, which are plain or have a language, and the hashes."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import partial

from mediator.algebra.expressions import Expr, const
from mediator.builtins.calls import call
from mediator.builtins.declarations import SPARQL, Form, Function
from mediator.builtins.library.sparql.declaring import PLAIN, applied, composed, declared, restricted, sparql
from mediator.builtins.sql.canonical import tagged
from mediator.builtins.sql.domains import REAL, TEXT, unchanged
from mediator.builtins.sql.tags import by_kind, label
from mediator.builtins.sql.text import Sql, joined, shares_arguments
from mediator.builtins.sql.udfs import on_rows
from mediator.logic.types import BOOLEAN, STRING, Kind, Type

STRINGS = unchanged("string", frozenset({Kind.STRING, Kind.LANGUAGE_STRING}))
_MIXED = Type(STRINGS.kinds)


def _language(string: Sql) -> str:
    cases = [({Kind.LANGUAGE_STRING}, lambda: label(string)), ({Kind.STRING}, lambda: "''")]
    return by_kind(string, cases, known=True)


@shares_arguments
def like(string: Sql, text: Sql) -> Sql:
    """The text, in the language of the string."""
    if string.type == STRING:
        return text
    return Sql(f"(if(starts_with({string}, 's'), 's', 'l' || {label(string)} || ' ') || {text})", string.type)


def _if_compatible(left: Sql, right: Sql, result: Sql) -> Sql:
    if right.type == STRING:
        return result
    return Sql(f"CASE WHEN {_language(right)} IN ('', {_language(left)}) THEN {result} END", result.type)


def _if_plain(plain: str) -> Callable[..., Expr | None]:
    return lambda *strings: call(plain, strings) if all(each.type == STRING for each in strings) else None


def _test(name: str, plain: str) -> Function:
    def write(left: Sql, right: Sql) -> Sql:
        return _if_compatible(left, right, applied(plain, left, right))

    return declared(name, Form((STRINGS, STRINGS), BOOLEAN, write), specialise=_if_plain(plain))


def _case(name: str, plain: str) -> Function:
    form = Form((STRINGS,), None, lambda string: like(string, applied(plain, string)))
    return declared(name, form, specialise=_if_plain(plain))


def _beside(pattern: str, left: Sql, right: Sql) -> Sql:
    """Without a match, the result is empty and has no language."""
    text, part = TEXT.read(left), TEXT.read(right)
    found = like(left, Sql(pattern.format(text, part), STRING))
    of = STRING if left.type == STRING else _MIXED
    nothing = "''" if of == STRING else "'s'"
    chosen = f"CASE contains({text}, {part}) WHEN true THEN {found} WHEN false THEN {nothing} END"
    return _if_compatible(left, right, Sql(chosen, of))


def _substring(string: Sql, start: Sql, length: Sql | None = None) -> Sql:
    """As in XPath, it keeps the positions from 1 that lie in the range, whose ends are rounded."""
    text, first = TEXT.read(string), f"floor({start} + 0.5)"
    end = f"({first} + floor({length} + 0.5))" if length else "CAST('INF' AS DOUBLE)"
    low, high = (f"CAST(least(greatest({each}, 1), length({text}) + 1) AS BIGINT)" for each in (first, end))
    part = f"substr({text}, {low}, greatest({high} - {low}, 0))"
    chosen = f"CASE isnan({first}) OR isnan({end}) WHEN true THEN left({text}, 0) WHEN false THEN {part} END"
    return like(string, Sql(chosen, STRING))


def _concatenated(*strings: Sql) -> Sql:
    """The language stays if all have the same."""
    text = Sql(joined("||", map(TEXT.read, strings)), STRING)
    if any(each.type == STRING for each in strings):
        return text
    alike = joined("AND", (f"{_language(each)} = {_language(strings[0])}" for each in strings))
    return Sql(f"CASE WHEN {alike} THEN {like(strings[0], text)} ELSE {tagged(text)} END", _MIXED)


def _sha384(text: str) -> str:
    return hashlib.sha384(text.encode()).hexdigest()


def _sha512(text: str) -> str:
    return hashlib.sha512(text.encode()).hexdigest()


_MATCHES = "if({1} = '*', {0} <> '', starts_with(lower({0}) || '-', lower({1}) || '-'))"

FUNCTIONS = (
    composed("STRLEN", lambda string: call("length", [restricted(string, STRINGS.kinds)])),
    composed("SUBSTR", lambda string, *at: sparql("substring", string, *(sparql("number", n) for n in at))),
    declared("substring", Form((STRINGS, REAL), None, _substring, rest=REAL)),
    _case("UCASE", "toUpperCase"),
    _case("LCASE", "toLowerCase"),
    _test("STRSTARTS", "startsWith"),
    _test("STRENDS", "endsWith"),
    _test("CONTAINS", "contains"),
    declared("STRBEFORE", Form((STRINGS,) * 2, None, partial(_beside, "left({0}, instr({0}, {1}) - 1)"))),
    declared(
        "STRAFTER", Form((STRINGS,) * 2, None, partial(_beside, "substr({0}, instr({0}, {1}) + length({1}))"))
    ),
    declared("ENCODE_FOR_URI", Form((STRINGS,), STRING, lambda string: f"url_encode({TEXT.read(string)})")),
    composed("CONCAT", lambda *strings: call(SPARQL + "concat", strings) if strings else const("")),
    declared("concat", Form((STRINGS,), None, _concatenated, rest=STRINGS), specialise=_if_plain("concat")),
    declared("LANGMATCHES", Form((PLAIN, PLAIN), BOOLEAN, _MATCHES)),
    *(declared(name.upper(), Form((PLAIN,), STRING, name + "({0})")) for name in ("md5", "sha1", "sha256")),
    declared("SHA384", Form((PLAIN,), STRING, lambda text: on_rows(_sha384, [text], STRING))),
    declared("SHA512", Form((PLAIN,), STRING, lambda text: on_rows(_sha512, [text], STRING))),
)
