"""SQL writes and reads values exactly as the Python of `mediator.logic` does."""

from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mediator import builtins
from mediator.algebra.expressions import Build, Call, Const, Unbuild, const, convert
from mediator.logic.errors import ModelError
from mediator.logic.templates import Template
from mediator.logic.types import (
    ANY,
    DATE,
    DATETIME,
    DOUBLE,
    INSTANT,
    INTEGER,
    NUMBERS,
    OBJECT,
    STRING,
    Kind,
    Type,
    decimal_type,
    of_kinds,
)
from mediator.logic.values import IRI, ZonedDate, encode, lexical, type_of
from tests.support.expressions import (
    VALUES,
    any_value,
    columns,
    columnwise,
    database,
    decimals,
    evaluate,
    exactly,
    leaf,
    over,
    select,
    texts,
)

DECIMAL_TYPES = [decimal_type(0, 38), decimal_type(3), decimal_type(18), decimal_type(38, 0)]
TYPES = [(of_kinds(kind), VALUES[kind]) for kind in Kind]
TYPES += [(of, decimals(of.scale, of.digits)) for of in DECIMAL_TYPES] + [(ANY, any_value)]
each_type = pytest.mark.parametrize(("of", "values"), TYPES, ids=[f"{of}-{of.scale}" for of, _ in TYPES])
PAIR = Template.of_function(IRI("https://example.org/é'x"), 2)
SINGLE = Template(("urn:ü:", ".html"))
EITHER = of_kinds(Kind.STRING, Kind.IRI)


def rows_of(data, values):
    return [(each,) for each in data.draw(st.lists(values, min_size=12, max_size=12))]


def written(expr, rows, of):
    return select(database()[1].expression(expr, leaf), rows, [of])[1].to_pylist()


@each_type
@columnwise
@given(data=st.data())
def test_text_tags_sets_and_iris_are_those_of_python(of, values, data):
    rows = rows_of(data, values)
    (column,) = columns(of)
    for expr, in_python in [
        (builtins.call("text", [column]), lexical),
        (convert(column, ANY), encode),
        (Build(SINGLE, (column,)), lambda value: SINGLE.build([value]).value),
        (builtins.call("set", [column]), lambda value: encode(frozenset({value}))),
    ]:
        assert written(expr, [*rows, (None,)], of) == [*(in_python(value) for (value,) in rows), None]


@each_type
@columnwise
@given(data=st.data())
def test_values_come_back_from_tags_text_and_iris(of, values, data):
    rows = rows_of(data, values)
    expected = exactly([value for (value,) in rows])
    assert exactly(evaluate(convert(*columns(ANY), of), rows, [ANY])) == expected
    if not of.kinds & {Kind.LANGUAGE_STRING, Kind.OTHER, Kind.SET}:
        as_text = [(lexical(value),) for (value,) in rows]
        assert exactly(evaluate(Call("from_text", tuple(columns(STRING)), of), as_text, [STRING])) == expected
        built = [(PAIR.build([IRI("urn:a/(b)"), value]),) for (value,) in rows]
        assert exactly(evaluate(Unbuild(PAIR, 1, tuple(columns(OBJECT)), of), built, [OBJECT])) == expected


@each_type
@columnwise
@given(data=st.data())
def test_a_literal_is_its_value(of, values, data):
    for value in (data.draw(values), None):
        assert exactly(evaluate(Const(value, of))) == [exactly(value)]


def test_doubles_print_as_in_python():
    doubles = [sign * 2.0**power for power in range(-1074, 1024) for sign in (1, -1.1)]
    doubles += [float(f"{digit}e{power}") for power in range(-320, 308) for digit in (1, 5, 9)]
    assert over("text", [(each,) for each in doubles]) == [lexical(each) for each in doubles]


@pytest.mark.parametrize(
    "text", ["'; DROP TABLE t; --", "\0", "a\0'\0", "\\'", "{0} $1 ? lambda _v0_0", "\u00a0/*"]
)
def test_text_stays_text(text):
    nested = builtins.call("toUpperCase", [builtins.call("concat", [const(text), *columns(ANY)])])
    assert evaluate(nested, [("x",)], [ANY]) == [(text + "x").upper()]


def test_half_a_surrogate_pair_is_refused():
    with pytest.raises(ModelError, match=r"U\+D800"):
        builtins.literal("a\ud800", STRING)


@pytest.mark.parametrize(
    ("of", "others"),
    [
        (INTEGER, ["042", "+1", "1.0", " 1", "-0", "", "1_0", "0x1", "9223372036854775808"]),
        (decimal_type(2, 3), ["1.50", "1.234", ".5", "1e2", "1000"]),
        (of_kinds(Kind.DECIMAL), ["1.50", "01", "-0", "1.", "."]),
        (DOUBLE, ["1", "1.50", "inf", "-0.0", "1e400"]),
        (DATE, ["2023-02-29", "2024-1-1", "infinity", "0000-01-01", "10000-01-01"]),
        (DATETIME, ["2024-01-01 10:00:00", "2024-01-01T10:00:00Z", "2024-01-01T10:00:00.10"]),
        (of_kinds(Kind.TIME), ["24:00:00", "10:00"]),
        (of_kinds(Kind.BOOLEAN), ["1", "TRUE"]),
        (of_kinds(Kind.DURATION), ["P", "PT", "PT60M", "P1Y", "P99999999999999999999D"]),
        (of_kinds(Kind.ZONED_DATE), ["2024-01-01+00:00", "2024-02-30Z", "2024-01-01+25:00"]),
        (of_kinds(Kind.BINARY), ["ab", "A", "XY"]),
    ],
    ids=str,
)
def test_only_canonical_text_is_read(of, others):
    read = Call("from_text", tuple(columns(STRING)), of)
    assert evaluate(read, [(each,) for each in others], [STRING]) == [None] * len(others)


@pytest.mark.parametrize("template", [PAIR, SINGLE], ids=str)
@columnwise
@given(data=st.data())
def test_iris_come_apart_as_in_python(template, data):
    odd = st.sampled_from(
        ["%41", "%2f", "%2F", "%FF", "%", "(a", "(", "()", "a)", "(%28)", "%C3%A9", "é", "/", "+"]
    )
    holes = st.lists(odd | texts, min_size=template.arity, max_size=template.arity)
    iris = [
        IRI(template.parts[0] + "".join(map(str.__add__, filled, template.parts[1:])))
        for filled in data.draw(st.lists(holes, min_size=30, max_size=30))
    ]
    iris += [IRI("urn:"), IRI(""), template.build(["\0"] * template.arity)]
    expected = [(template.arguments(each) or [None])[0] for each in iris]
    for of in (OBJECT, ANY):
        first = Unbuild(template, 0, tuple(columns(of)), EITHER)
        assert evaluate(first, [(each,) for each in iris], [of]) == expected


def test_only_objects_come_apart():
    first = Unbuild(SINGLE, 0, tuple(columns(ANY)), INTEGER)
    rows = [(IRI("urn:ü:7.html"),), ("urn:ü:7.html",), (IRI("urn:ü:07.html"),), (7,), (None,)]
    assert evaluate(first, rows, [ANY]) == [7, None, None, None, None]


def test_an_integer_goes_into_an_iri_without_encoding():
    sql = database()[1].expression(Build(Template(("urn:", "")), tuple(columns(INTEGER))), leaf)
    assert sql == "('urn:' || CAST(c0 AS VARCHAR))"


EAST = timezone(timedelta(hours=2))


@pytest.mark.parametrize(
    ("value", "to", "expected"),
    [
        (Decimal("3.0"), INTEGER, 3),
        (Decimal("3.5"), INTEGER, None),
        (3.0, INTEGER, 3),
        (1e30, INTEGER, None),
        (1e30, decimal_type(0, 38), Decimal(10**30)),
        (-1.5e-7, decimal_type(18), Decimal("-0.00000015")),
        (float("nan"), decimal_type(2), None),
        (Decimal("1.234"), decimal_type(2), None),
        (Decimal(10**25), decimal_type(18), None),
        (3, decimal_type(2), Decimal(3)),
        (Decimal("0.1"), DOUBLE, 0.1),
        (2.5, of_kinds(Kind.INTEGER, Kind.DECIMAL, Kind.STRING), Decimal("2.5")),
        (2.0, Type(NUMBERS), 2.0),
        ("3", INTEGER, None),
        (IRI("urn:a"), STRING, None),
        (datetime(2024, 1, 1, 1, tzinfo=EAST), DATETIME, datetime(2023, 12, 31, 23)),
        (datetime(2024, 1, 1), INSTANT, datetime(2024, 1, 1, tzinfo=UTC)),
        (datetime(2024, 1, 1), DATE, None),
        (ZonedDate.of(date(2024, 1, 1), EAST), DATE, date(2024, 1, 1)),
    ],
    ids=str,
)
def test_conversion_gives_the_equal_value(value, to, expected):
    for of in (type_of(value), ANY):
        assert exactly(evaluate(convert(*columns(of), to), [(value,)], [of])) == [exactly(expected)]
