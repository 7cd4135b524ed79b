"""Regular expressions

Patterns have RE2's syntax, which is Java's without look-around, back-references and possessive repetition,
so matching takes linear time. In a replacement, `$0` to `$9` stand for groups, and a backslash takes the
next character literally. A constant pattern that is not valid is an error; a computed one gives no value.
"""

from __future__ import annotations

import re
from functools import lru_cache, partial

from mediator.algebra.expressions import Const, Expr
from mediator.builtins.declarations import Form, Function
from mediator.builtins.sql.domains import TEXT, WHOLE
from mediator.builtins.sql.text import Sql, attempt, let, quote
from mediator.logic.errors import ModelError
from mediator.logic.types import BOOLEAN, STRING

_REPLACEMENT_PIECE = r"(?s)\\.|\$[0-9]|[^\\$]+"


@lru_cache(maxsize=256)
def _fault(pattern: str, group: int) -> str | None:
    """What DuckDB has against the pattern, or against using this group of it."""
    import duckdb

    with duckdb.connect(config={"threads": 1}) as connection:
        try:
            connection.execute(rf"SELECT regexp_replace('', {quote(pattern)}, '\{group}')").fetchall()
        except duckdb.Error as error:
            reason = str(error).partition("\n")[0].partition(": ")[2]
            return f"it has no group {group}" if "replacement" in reason else reason
    return None


def _constant_text(expr: Expr) -> str | None:
    return str(expr.value) if isinstance(expr, Const) and isinstance(expr.value, str) else None


def check_pattern(_text: Expr, pattern: Expr, *_others: Expr, group: int = 0) -> None:
    written = _constant_text(pattern)
    if written is not None and (fault := _fault(written, group)):
        raise ModelError(f"cannot use the regular expression `{written}`: {fault}")


def _check_replacement(text: Expr, pattern: Expr, replacement: Expr) -> None:
    written = _constant_text(replacement) or ""
    pieces = re.findall(_REPLACEMENT_PIECE, written)
    if "".join(pieces) != written:
        raise ModelError(
            f"the replacement `{written}` is not valid",
            hint="`$` needs a group's digit after it; put a backslash before a plain `$` or backslash",
        )
    check_pattern(text, pattern, group=max((int(each[1]) for each in pieces if each[0] == "$"), default=0))


def _replacing(options: str) -> list[Form]:
    def write(text: Sql, pattern: Sql, replacement: Sql) -> str:
        pieces = f"regexp_extract_all({replacement}, '{_REPLACEMENT_PIECE}')"
        in_re2 = (
            r"CASE WHEN _piece = '\\' THEN _piece WHEN starts_with(_piece, '\') THEN substr(_piece, 2)"
            r" WHEN starts_with(_piece, '$') THEN '\' || substr(_piece, 2) ELSE _piece END"
        )
        rewritten = (
            f"list_aggr(list_append(list_transform({pieces}, lambda _piece: {in_re2}), ''), 'string_agg', '')"
        )
        valid = f"regexp_full_match({replacement}, '(?:{_REPLACEMENT_PIECE})*')"
        return attempt(
            f"regexp_replace({{0}}, {{1}}, {{2}}{options})",
            text,
            pattern,
            Sql(f"CASE WHEN {valid} THEN {rewritten} END", STRING),
        )

    return [Form((TEXT, TEXT, TEXT), STRING, write, partial=True)]


def matching(function: str, text: Sql, pattern: Sql) -> str:
    """A constant pattern has been checked; any other may fail."""
    sql = function + "({0}, {1})"
    return sql.format(text, pattern) if pattern.is_constant else attempt(sql, text, pattern)


def _split(text: Sql, pattern: Sql, limit: Sql | None = None) -> str:
    def trimmed(pieces: Sql) -> str:
        last = f"list_max(list_transform({pieces}, lambda _piece, _index: if(_piece = '', 0, _index)))"
        return f"if(len({pieces}) = 1, {pieces}, list_slice({pieces}, 1, {last}))"

    def limited(pieces: Sql) -> str:
        separators = matching("regexp_extract_all", text, pattern)
        head = f"list_slice({pieces}, 1, {limit} - 1)"
        passed = f"list_concat([''], {head}, list_slice({separators}, 1, {limit} - 1))"
        rest = f"substr({text}, length(list_aggr({passed}, 'string_agg', '')) + 1)"
        return (
            f"CASE WHEN {limit} = 0 THEN {trimmed(pieces)} WHEN {limit} < 0 OR {limit} >= len({pieces})"
            f" THEN {pieces} WHEN {limit} < len({pieces}) THEN list_append({head}, {rest}) END"
        )

    pieces = Sql(matching("regexp_split_to_array", text, pattern), STRING)
    result: str = let(limited if limit else trimmed, pieces)
    return result


FUNCTIONS = (
    Function(
        "matches",
        [
            Form(
                (TEXT, TEXT),
                BOOLEAN,
                partial(matching, "regexp_full_match"),
                partial=True,
            )
        ],
        "The whole text fits the pattern.",
        (("DE123", "[A-Z]{2}[0-9]+"), True),
        check=check_pattern,
    ),
    Function(
        "findAll",
        [Form((TEXT, TEXT), STRING, partial(matching, "regexp_extract_all"))],
        "Each part of the text that fits the pattern.",
        (("10 to 25", "[0-9]+"), ["10", "25"]),
        check=check_pattern,
        many=True,
    ),
    Function(
        "replaceAll",
        _replacing(", 'g'"),
        "The text with every match replaced. An empty match right after another match does not count.",
        (("a1b22", "([0-9]+)", "<$1>"), "a<1>b<22>"),
        check=_check_replacement,
    ),
    Function(
        "replaceFirst",
        _replacing(""),
        "The text with the first match replaced.",
        (("a-b-c", "-", "+"), "a+b-c"),
        check=_check_replacement,
    ),
    Function(
        "split",
        [Form((TEXT, TEXT), STRING, _split), Form((TEXT, TEXT, WHOLE), STRING, _split)],
        "Each piece between matches, without empty ones at the end. A positive limit gives at most so many"
        " pieces; a negative one keeps the empty ones.",
        (("a, b,c", ", *"), ["a", "b", "c"]),
        check=check_pattern,
        many=True,
    ),
)
