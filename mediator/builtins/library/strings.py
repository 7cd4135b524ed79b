"""Text

The meanings are those of Java's `String`, except that positions count code points. They start at 0. Text
with a language tag or a data type of its own counts by its text, and results are plain text.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal

from mediator.builtins.declarations import BindingMode, Form, Function
from mediator.builtins.library.formatting import check_format, java_format
from mediator.builtins.sql.domains import AS_TEXT, TEXT, VALUE, WHOLE, only
from mediator.builtins.sql.tags import label
from mediator.builtins.sql.text import Sql, joined, when_present
from mediator.builtins.sql.udfs import on_rows
from mediator.logic.types import BOOLEAN, INTEGER, STRING, Kind
from mediator.logic.values import LanguageString

_REST = "CASE WHEN {1} BETWEEN 0 AND length({0}) THEN substr({0}, {1} + 1) END"
_SLICE = "CASE WHEN {1} BETWEEN 0 AND {2} AND {2} <= length({0}) THEN substr({0}, {1} + 1, {2} - {1}) END"


def _changing_case(function: str, in_full: Callable[[str], str]) -> list[Form]:
    # DuckDB changes one letter at a time, which is wrong for `ß` and a final `Σ`.
    def write(text: Sql) -> str:
        return f"if(strlen({text}) > length({text}), {on_rows(in_full, [text], STRING)}, {function}({text}))"

    return [Form((TEXT,), STRING, write)]


def _starts_at(text: Sql, prefix: Sql, offset: Sql) -> str:
    test = f"coalesce(starts_with({_REST.format(text, offset)}, {prefix}), false)"
    return when_present([text, prefix, offset], test)


def _starts_with_any(text: Sql, *prefixes: Sql) -> str:
    return when_present(prefixes, joined("OR", (f"starts_with({text}, {each})" for each in prefixes)))


def _index_from(text: Sql, part: Sql, start: Sql) -> str:
    skipped = f"least(greatest({start}, 0), length({text}))"
    found = f"nullif(instr(substr({text}, {skipped} + 1), {part}), 0)"
    return when_present([text, part, start], f"coalesce({found} + {skipped} - 1, -1)")


def _backwards(text: Sql | str) -> str:
    # DuckDB's `reverse` keeps accents after their letters.
    return f"coalesce(list_aggr(list_reverse(string_split({text}, '')), 'string_agg', ''), '')"


def _last_index(text: Sql | str, part: Sql) -> str:
    from_end = f"instr({_backwards(text)}, {_backwards(part)})"
    position = f"length({text}) - length({part}) + 1 - {from_end}"
    return f"CASE contains({text}, {part}) WHEN true THEN {position} WHEN false THEN -1 END"


def _last_index_from(text: Sql, part: Sql, start: Sql) -> str:
    head = f"left({text}, least({start}, length({text})) + length({part}))"
    return when_present([text, part, start], f"if({start} < 0, -1, {_last_index(head, part)})")


def _compare(left: Sql, right: Sql) -> str:
    pairs = f"list_zip(string_split({left}, ''), string_split({right}, ''), true)"
    differing = (
        f"list_filter({pairs}, lambda _pair: _pair[1] <> _pair[2] AND _pair[1] <> '' AND _pair[2] <> '')"
    )
    differences = f"list_transform({differing}, lambda _pair: unicode(_pair[1]) - unicode(_pair[2]))"
    return f"coalesce(list_extract({differences}, 1), length({left}) - length({right}))"


FUNCTIONS = (
    Function(
        "text",
        [Form((AS_TEXT,), STRING, "{0}")],
        "The canonical text of any value.",
        ((Decimal("1.50"),), "1.5"),
    ),
    Function(
        "concat",
        [Form((AS_TEXT,), STRING, lambda *texts: joined("||", texts), rest=AS_TEXT)],
        "The canonical texts one after the other. Of two, either can be solved for, as text.",
        (("No. ", 7), "No. 7"),
        modes=(
            BindingMode("concat", (0, 1), 2),
            BindingMode("#before", (2, 1), 0),
            BindingMode("#after", (2, 0), 1),
        ),
    ),
    Function(
        "#before",
        [
            Form(
                (only(Kind.STRING), AS_TEXT),
                STRING,
                "CASE WHEN ends_with({0}, {1}) THEN left({0}, length({0}) - length({1})) END",
                partial=True,
            )
        ],
    ),
    Function(
        "#after",
        [
            Form(
                (only(Kind.STRING), AS_TEXT),
                STRING,
                "CASE WHEN starts_with({0}, {1}) THEN substr({0}, length({1}) + 1) END",
                partial=True,
            )
        ],
    ),
    Function("length", [Form((TEXT,), INTEGER, "length({0})")], "The number of code points.", (("Köln",), 4)),
    Function(
        "substring",
        [
            Form((TEXT, WHOLE), STRING, _REST, partial=True),
            Form((TEXT, WHOLE, WHOLE), STRING, _SLICE, partial=True),
        ],
        "From a position to the end, or up to but not including another; no value out of range.",
        (("mediator", 2, 5), "dia"),
        aliases=("subSequence",),
    ),
    Function(
        "contains",
        [Form((TEXT, TEXT), BOOLEAN, "contains({0}, {1})")],
        "The second text occurs in the first.",
        (("100%", "0%"), True),
    ),
    Function(
        "startsWith",
        [
            Form((TEXT, TEXT), BOOLEAN, "starts_with({0}, {1})"),
            Form((TEXT, TEXT, WHOLE), BOOLEAN, _starts_at),
        ],
        "The first text has the second at its start, or at a position.",
        (("mediator", "media"), True),
    ),
    Function(
        "startsWithOneOf",
        [Form((TEXT, TEXT), BOOLEAN, _starts_with_any, rest=TEXT)],
        "The first text starts with one of the others.",
        (("DE123", "AT", "DE"), True),
    ),
    Function(
        "endsWith",
        [Form((TEXT, TEXT), BOOLEAN, "ends_with({0}, {1})")],
        "The first text ends with the second.",
        (("report.csv", ".csv"), True),
    ),
    Function(
        "indexOf",
        [
            Form((TEXT, TEXT), INTEGER, "(instr({0}, {1}) - 1)"),
            Form((TEXT, TEXT, WHOLE), INTEGER, _index_from),
        ],
        "Where the second text first occurs, optionally from a position on; -1 if nowhere.",
        (("banana", "an"), 1),
    ),
    Function(
        "lastIndexOf",
        [Form((TEXT, TEXT), INTEGER, _last_index), Form((TEXT, TEXT, WHOLE), INTEGER, _last_index_from)],
        "Where it last occurs, optionally up to a position; -1 if nowhere.",
        (("banana", "an"), 3),
    ),
    Function(
        "compareTo",
        [Form((TEXT, TEXT), INTEGER, _compare)],
        "The difference of the first code points that differ, or else of the lengths.",
        (("apple", "cherry"), -2),
    ),
    Function("toUpperCase", _changing_case("upper", str.upper), "In capitals.", (("Straße",), "STRASSE")),
    Function("toLowerCase", _changing_case("lower", str.lower), "In small letters.", (("KÖLN",), "köln")),
    Function(
        "trim",
        [Form((TEXT,), STRING, r"regexp_replace({0}, '^[\x00- ]+|[\x00- ]+$', '', 'g')")],
        "Without spaces and control characters at either end.",
        ((" a b ",), "a b"),
    ),
    Function(
        "lang",
        [
            Form((only(Kind.LANGUAGE_STRING),), STRING, label),
            Form((only(Kind.STRING),), STRING, "left({0}, 0)"),
        ],
        "The language tag in small letters; empty for plain text.",
        ((LanguageString("Köln", "de"),), "de"),
    ),
    Function(
        "format",
        [Form((TEXT,), None, lambda *values: on_rows(java_format, values, STRING), partial=True, rest=VALUE)],
        "Java's `String.format` in the root locale, with `%s %b %c %d %o %x %f %e %n %%` and `%t` before"
        " one of `YymdeHMSLjFTR`; no value if an argument does not fit.",
        (("%s: %,.2f", "Total", Decimal("1234.565")), "Total: 1,234.57"),
        check=check_format,
    ),
)
