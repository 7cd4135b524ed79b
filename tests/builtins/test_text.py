"""Expected values follow Java's `String` and `Formatter` as documented, and each measure's definition."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediator import builtins
from mediator.algebra.expressions import Build, Call, Param, const
from mediator.logic.errors import ModelError
from mediator.logic.templates import Template
from mediator.logic.types import ANY, BOOLEAN, STRING
from mediator.logic.values import IRI, LanguageString, Months, TypedString, ZonedDate, type_of
from tests.support.expressions import (
    case_id,
    columns,
    columnwise,
    database,
    evaluate,
    exactly,
    over,
    result_of,
)

D = Decimal
EAST = timezone(timedelta(hours=2))
short = st.text("ab\0é\u0301😀", max_size=5)
parts = st.text("ab\u0301", max_size=2)
positions = st.integers(-2, 7) | st.sampled_from([2**63 - 1, -(2**63)])


def compare_to(a, b):
    return next((ord(x) - ord(y) for x, y in zip(a, b, strict=False) if x != y), len(a) - len(b))


@pytest.mark.parametrize(
    ("name", "arguments", "in_python"),
    [
        ("length", (short,), len),
        ("substring", (short, positions), lambda s, i: s[i:] if 0 <= i <= len(s) else None),
        (
            "substring",
            (short, positions, positions),
            lambda s, i, j: s[i:j] if 0 <= i <= j <= len(s) else None,
        ),
        ("indexOf", (short, parts), str.find),
        ("indexOf", (short, parts, positions), lambda s, t, i: s.find(t, min(max(i, 0), len(s)))),
        ("lastIndexOf", (short, parts), str.rfind),
        (
            "lastIndexOf",
            (short, parts, positions),
            lambda s, t, i: s.rfind(t, 0, i + len(t)) if i >= 0 else -1,
        ),
        ("startsWith", (short, parts, positions), lambda s, t, i: i >= 0 and s.startswith(t, i)),
        ("endsWith", (short, parts), str.endswith),
        ("compareTo", (short, short), compare_to),
        ("#before", (short, parts), lambda s, t: s.removesuffix(t) if s.endswith(t) else None),
        ("#after", (short, parts), lambda s, t: s.removeprefix(t) if s.startswith(t) else None),
    ],
)
@columnwise
@given(data=st.data())
def test_positions_count_code_points(name, arguments, in_python, data):
    rows = data.draw(st.lists(st.tuples(*arguments), min_size=30))
    assert over(name, rows) == [in_python(*row) for row in rows]


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("length", (LanguageString("a b", "de"),), 3),
        ("length", (TypedString("a b", "urn:t"),), 3),
        ("length", (12,), None),
        ("concat", (IRI("urn:a"), D("1.50"), True, timedelta(hours=1)), "urn:a1.5truePT1H"),
        ("contains", ("abc", "a_c"), False),
        ("toLowerCase", ("ΟΔΟΣ",), "οδος"),
        ("trim", ("\t\0a\u00a0\n",), "a\u00a0"),
        ("lang", ("a",), ""),
        ("matches", ("abc", "b"), False),
        ("replaceAll", ("a.b", r"\.", r"\$\\"), "a$\\b"),
        ("replaceAll", ("ab", "(a)(b)", "$2$1$0"), "baab"),
        ("replaceAll", ("aXb", "(?i)x", ""), "ab"),
        ("split", (":a::b::", ":"), ["", "a", "", "b"]),
        ("split", ("", ":"), [""]),
        ("split", ("::", ":"), []),
        ("split", ("abc", ""), ["a", "b", "c"]),
        ("split", ("a::b::c", ":+", 2), ["a", "b::c"]),
        ("split", ("a:b", ":", 1), ["a:b"]),
        ("split", ("a:b::", ":", 3), ["a", "b", ":"]),
        ("split", ("a:b::", ":", -1), ["a", "b", "", ""]),
        ("split", ("a:b::", ":", 0), ["a", "b"]),
        ("format", ("%5d|%-5d|%05d|%+d|%(,d", 42, 42, -42, 1, -1234), "   42|42   |-0042|+1|(1,234)"),
        ("format", ("%.0f %f %.2e %.1E", 2.5, 1, 12345.678, 0), "3 1.000000 1.23e+04 0.0E+00"),
        ("format", ("%2$s %1$.2S %<s%%%n", "abc", True), "true AB abc%\n"),
        ("format", ("%x %#X %o %c %b", -1, 255, 8, 65, "a"), "ffffffffffffffff 0XFF 10 A true"),
        ("format", ("%tF %<tT", datetime(2024, 1, 2, 3, 4, tzinfo=EAST)), "2024-01-02 03:04:00"),
        ("format", ("%d", "a"), None),
        ("levenshtein", ("é😀", "e😀"), 1),
        ("hamming", ("abc", "a"), 2),
        ("jaccard", ("", ""), 1.0),
        ("cosine3", ("ab", "cd"), 0.0),
        ("ngram3", ("", ""), 1.0),
        ("ngram3", ("", "abc"), 0.0),
        ("#damerau", ("ab", "ba", 1), True),
        ("#damerau", ("ab", "cd", 1), False),
        ("#fuzzy", ("book", "look", D("0.75")), True),
        ("#fuzzy", ("book", "look", D("0.8")), False),
        ("string2Number", (" -007 ",), -7),
        ("string2Number", ("+.50",), D("0.5")),
        ("string2Number", ("-0.0",), D(0)),
        ("string2Number", ("100.",), D(100)),
        ("string2Number", ("1e3",), 1000.0),
        ("string2Number", ("9" * 20,), D("9" * 20)),
        ("string2Number", ("1,5",), None),
        ("iri", ("mailto:a@example.org",), IRI("mailto:a@example.org")),
        ("iri", ("customer/1",), None),
        ("iri", ("http://example.org/a b",), None),
        ("member", (frozenset({'"\\u001F\x1f', IRI("urn:a")}),), [IRI("urn:a"), '"\\u001F\x1f']),
        ("size", (frozenset(),), 0),
        ("range", (2, 1), []),
    ],
    ids=case_id,
)
def test_result(name, arguments, expected):
    assert exactly(result_of(name, *arguments)) == exactly(expected)
    assert exactly(evaluate(builtins.call(name, [const(each) for each in arguments]))) == [exactly(expected)]


def test_jaro_winkler_of_the_usual_example():
    assert result_of("jaroWinkler", "MARTHA", "MARHTA") == pytest.approx(0.961, abs=0.001)


@pytest.mark.parametrize(
    ("value", "name", "expected"),
    [
        (5, "String", "5"),
        (D("-1.9"), "Integer", -1),
        (1.9, "Long", 1),
        ("1.9", "Integer", None),
        (5, "Float", 5.0),
        (5, "Decimal", D(5)),
        (1e-7, "Decimal", D("0.0000001")),
        ("1", "Boolean", True),
        (0, "Boolean", False),
        ("2024-01-01+02:00", "Calendar", ZonedDate.of(date(2024, 1, 1), EAST)),
        ("2024-01-01T10:00:00.000+00:00", "Calendar", datetime(2024, 1, 1, 10, tzinfo=UTC)),
        ("2024-01-01T10:00:00.50+02:00", "DateTime", datetime(2024, 1, 1, 10, 0, 0, 500000, tzinfo=EAST)),
        ("2024-02-30", "Date", None),
        (datetime(2024, 1, 1, 1, tzinfo=EAST), "Date", date(2024, 1, 1)),
        (datetime(2024, 1, 1, 1, tzinfo=EAST), "Time", time(1)),
        ("-PT90M0.5S", "Duration", -timedelta(minutes=90, seconds=0.5)),
        ("P1Y2M", "Duration", Months(14)),
        (IRI("urn:a"), "Integer", None),
    ],
    ids=case_id,
)
def test_to_type(value, name, expected):
    for of in (type_of(value), ANY):
        call = builtins.call("toType", [*columns(of), const(name)])
        assert exactly(evaluate(call, [(value,)], [of])) == [exactly(expected)]


def test_is_type():
    call = builtins.call("isType", [*columns(ANY), const("Long")])
    assert evaluate(call, [(5,), (5.0,), ("5",), (None,)], [ANY]) == [True, False, False, None]


def test_a_template_stays_unbuilt():
    arguments = columns(STRING, ANY)
    call = builtins.call("template", [const("http://x/{a}-{b}"), *arguments])
    assert call == Build(Template(("http://x/", "-", "")), tuple(arguments))


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("matches", ("a", "("), r"regular expression `\(`: missing \)"),
        ("split", ("a", "(?=a)"), "regular expression"),
        ("replaceAll", ("a", "(a)", "$2"), "no group 2"),
        ("replaceFirst", ("a", "a", "5$"), r"replacement `5\$`"),
        ("format", ("%q", 1), "`%q` is not a valid format"),
        ("format", ("100%",), "`%` is not a valid format"),
        ("format", ("%.2d", 1), "`%.2d` is not a valid format"),
        ("format", ("%s %s", 1), "needs 2 values"),
        ("toType", (1, "Strng"), "did you mean `String`"),
        ("toType", (1, "Set"), "cannot make"),
        ("isType", (1, 2), "as its name"),
        ("template", (1, 2), "constant text"),
        ("template", ("item/{a}", 1), "not an absolute IRI"),
        ("template", ("http://x/{a", 1), "not an absolute IRI"),
        ("template", ("http://x/{a}", 1, 2), "takes 1 values, not 2"),
    ],
    ids=case_id,
)
def test_a_bad_constant_is_refused_when_planning(name, arguments, message):
    with pytest.raises(ModelError, match=message):
        builtins.call(name, [const(each) for each in arguments])


def test_a_pattern_that_became_a_constant_is_checked_too():
    with pytest.raises(ModelError, match="regular expression"):
        evaluate(Call("matches", (const("a"), const("(")), BOOLEAN))


def test_a_bad_computed_pattern_gives_no_value():
    assert over("matches", [("a", "("), ("a", "a")]) == [None, True]
    assert over("split", [("a", "("), ("a,b", ",")]) == [[], ["a", "b"]]
    assert over("replaceAll", [("a", "a", "$1"), ("a", "a", "$"), ("a", "a", "b")]) == [None, None, "b"]
    assert over("format", [("%q", 1), ("%s%s", 1), ("%s", 1)]) == [None, None, "1"]
    computed = builtins.call("matches", [*columns(STRING), builtins.call("concat", [const("("), const("a")])])
    assert evaluate(computed, [("a",)], [STRING]) == [None]


@pytest.mark.parametrize("name", ["matches", "split", "findAll"])
def test_a_bad_pattern_in_a_parameter_gives_no_value(name):
    connection, sql = database()
    call = builtins.call(name, [*columns(STRING), Param("p", STRING)])
    written = sql.expression(call, lambda each: "$p" if isinstance(each, Param) else each.name)
    assert connection.execute(f"SELECT {written} FROM (VALUES ('a')) t(c0)", {"p": "("}).fetchall() == [
        (None,)
    ]


def test_a_range_has_a_limit():
    with pytest.raises(ModelError, match="at most 10,000,000"):
        over("range", [(-(2**63), 2**63 - 1)])
