from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest

import mediator
from mediator import IRI, ModelError

BASE = "https://example.org/"


@pytest.fixture(scope="module")
def m():
    with mediator.connect() as connection:
        yield connection


def passed(m, declared, **parameters):
    ((value,),) = m.query(f":- parameter ?P : {declared}. ?- ?X = ?P.", parameters)
    return value


@pytest.mark.parametrize(
    ("declared", "given", "expected"),
    [
        ("String", ' \'); DROP "x" ?Y. ', ' \'); DROP "x" ?Y. '),
        ("String", "007", "007"),
        ("Integer", " -42", -42),
        ("Integer", np.int32(7), 7),
        ("Integer", 7.0, 7),
        ("Integer = 5", None, 5),
        ("Decimal", "19.95", Decimal("19.95")),
        ("Decimal", 0.1, Decimal("0.1")),
        ("Decimal = 2", None, Decimal(2)),
        ("Double", "1e3", 1000.0),
        ("Double", 2, 2.0),
        ("Boolean", "True", True),
        ("Date", "2024-02-29", date(2024, 2, 29)),
        ("Date", datetime(2024, 2, 29), date(2024, 2, 29)),
        ("DateTime", "2024-02-29 08:00:00", datetime(2024, 2, 29, 8)),
        ("DateTime", "2024-02-29", datetime(2024, 2, 29)),
        ("Duration", "PT2H", timedelta(hours=2)),
        ("Customer", "customer(42)", IRI(BASE + "customer/42")),
        ("Customer", BASE + "customer/42", IRI(BASE + "customer/42")),
        ("Customer", "<urn:a>", IRI("urn:a")),
        ("Customer", IRI("urn:a"), IRI("urn:a")),
    ],
)
def test_a_value_takes_the_declared_type(m, declared, given, expected):
    value = passed(m, declared, P=given)
    assert (type(value), value) == (type(expected), expected)


@pytest.mark.parametrize(
    ("declared", "given"),
    [
        ("Integer", "1.5"),
        ("Integer", "1,000"),
        ("Integer", True),
        ("Integer", 2**70),
        ("Integer", float("inf")),
        ("Decimal", Decimal("NaN")),
        ("String", 5),
        ("String", "\udcff"),
        ("String", ["a"]),
        ("Date", "01/02/2024"),
        ("Date", datetime(2024, 1, 1, 8, tzinfo=UTC)),
        ("Customer", "?X"),
        ("Customer", "42"),
    ],
)
def test_a_value_that_does_not_fit_names_the_parameter(m, declared, given):
    with pytest.raises(ModelError, match=f"parameter `P` is of type {declared}"):
        passed(m, declared, P=given)


def test_missing_and_unknown_parameters(m):
    with pytest.raises(ModelError, match="`P` needs a value"):
        passed(m, "String")
    with pytest.raises(ModelError, match="no parameter `p`; did you mean `P`"):
        passed(m, "String", p="x")


def test_a_misspelt_data_type_gives_a_warning(m):
    (warning,) = m.query(":- parameter ?P : Strng. ?- ?X = ?P.", P="DE").warnings
    assert "did you mean `String`?" in warning
    assert not m.query(":- parameter ?P : Location. ?- ?X = ?P.", P="DE").warnings
