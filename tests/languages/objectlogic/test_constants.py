from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pytest

from mediator.logic.names import XSD
from mediator.logic.rules import Constant
from mediator.logic.values import IRI, LanguageString, Months, TypedString
from tests.support.objectlogic import BASE, document, term

WKT = "http://www.opengis.net/ont/geosparql#wktLiteral"


@pytest.mark.parametrize(
    ("source", "value"),
    [
        ("Customer", IRI(BASE + "Customer")),
        ("'Order Details'", IRI(BASE + "Order%20Details")),
        (r"'it\'s'", IRI(BASE + "it%27s")),
        ("'not'", IRI(BASE + "not")),
        ("exists", IRI(BASE + "exists")),
        ("notes", IRI(BASE + "notes")),
        ("客户", IRI(BASE + "客户")),
        ("ग्राहक", IRI(BASE + "ग्राहक")),
        ("$ref", IRI(BASE + "%24ref")),
        ("geo#partOf", IRI("https://example.org/geo#partOf")),
        ("geo#2024", IRI("https://example.org/geo#2024")),
        ("geo#'part-of all'", IRI("https://example.org/geo#part-of%20all")),
        ("<https://a.example/x?y=1#z>", IRI("https://a.example/x?y=1#z")),
        ("<urn:isbn:1>", IRI("urn:isbn:1")),
        ("42", 42),
        ("42L", 42),
        ("-42", -42),
        ("- 42", -42),
        ("1" * 40, int("1" * 40)),
        ("1.4", Decimal("1.4")),
        ("- 0." + "1" * 37, Decimal("-0." + "1" * 37)),
        ("1.4d", 1.4),
        ("2D", 2.0),
        ("1.5E-3", 0.0015),
        ("1e3", 1000.0),
        ("true", True),
        ("false", False),
        ('""', ""),
        ('"a // b /* c */."', "a // b /* c */."),
        (r'"\t\n\"\\ \u00e9 \U0001F642 \uD83D\uDE42 \uFEFF"', '\t\n"\\ é 🙂 🙂 \ufeff'),
        (r'"\d+\.\w"', r"\d+\.\w"),
        ('"""two "lines"\nof text"""', 'two "lines"\nof text'),
        ('"a@b"@de-CH', LanguageString("a@b", "de-ch")),
        ('"7"^^xsd#int', 7),
        ('"0A"^^<' + XSD + "hexBinary>", b"\n"),
        ('"x"^^geo#code', TypedString("x", "https://example.org/geo#code")),
        ("_'2014-02-10'", date(2014, 2, 10)),
        ("_'2014-02-10T11:15:00'", datetime(2014, 2, 10, 11, 15)),
        ("_'2014-02-10T11:15:00.500Z'", datetime(2014, 2, 10, 11, 15, 0, 500_000, UTC)),
        ("_'11:15:00'", time(11, 15)),
        ("_'-P1DT2H'", -timedelta(hours=26)),
        ("_'P1Y6M'", Months(18)),
        ("_'POINT(1 2)'", TypedString("POINT(1 2)", WKT)),
        ("_ 'CIRCLE(1 2, 5)'", TypedString("CIRCLE(1 2, 5)", WKT)),
        ("{}", frozenset()),
        ("{1, {2}, 1}", frozenset({1, frozenset({2})})),
    ],
)
def test_values(source, value):
    assert term(source) == Constant(value)


def test_a_quoted_name_keeps_its_text():
    assert term("'a b'").quoted == "a b"
    assert term("ab").quoted is None


def test_a_set_keeps_members_that_python_takes_for_equal():
    assert term("{1, true}").arguments == (Constant(1), Constant(True))


def test_blank_nodes_belong_to_their_document():
    def nodes(name):
        return document("p(_:a, _:a, _:b).", name).rules[0].heads[0].arguments

    first, again, other = nodes("one.ol")
    assert first.value.value.startswith("_:")
    assert first == again == nodes("one.ol")[0]
    assert first not in (other, nodes("two.ol")[0])


def test_a_prefix_holds_from_its_line_on():
    read = document(':- prefix x = "urn:a:". x#p. :- prefix x = <urn:b:>. x#p.')
    assert [rule.heads[0].name.value for rule in read.rules] == [IRI("urn:a:p"), IRI("urn:b:p")]
    assert read.names.prefixes["x"] == "urn:b:"
