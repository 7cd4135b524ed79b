"""What the planner and the engine ask."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

from mediator import builtins
from mediator.algebra.expressions import NULL, Call, Param, const, convert
from mediator.builtins import BindingMode
from mediator.builtins.reference import reference
from mediator.logic.errors import ModelError
from mediator.logic.types import ANY, BOOLEAN, DOUBLE, INSTANT, INTEGER, NUMBERS, STRING, Type
from tests.support.expressions import columns, evaluate, leaf


def solve(name, *arguments):
    """Runs a predicate as the planner does; None marks the argument that is not bound."""
    modes = builtins.modes(name, len(arguments))
    mode = next(each for each in modes if all(arguments[index] is not None for index in each.inputs))
    return evaluate(builtins.call(mode.function, [const(arguments[index]) for index in mode.inputs]))[0]


@pytest.mark.parametrize(
    ("predicate", "expected"),
    [
        (("plus", None, 2, 5), 3),
        (("plus", 2, None, 5), 3),
        (("minus", None, 2, 5), 7),
        (("minus", 2, None, 5), -3),
        (("multiply", None, 2, 5), Decimal("2.5")),
        (("mult", 0, None, 5), None),
        (("div", None, 2, 5), 10),
        (("div", None, 0, 5), None),
        (("div", 10, None, 5), 2),
        (("div", 0, None, 5), None),
        (("neg", None, 5), -5),
        (("concat", None, 1, "a1"), "a"),
        (("concat", "a", None, "ab"), "b"),
        (("concat", "a", "b", "c", None), "abc"),
        (("string2Number", None, 5), "5"),
        (("string2Number", "5", None), 5),
        (("member", None, frozenset({1})), [1]),
        (("math", 4, None), 4),
        (("jaccard", "abc", "abc", 1), True),
    ],
    ids=str,
)
def test_solving_for_an_argument(predicate, expected):
    assert solve(*predicate) == expected


def test_a_test_is_a_filter_or_gives_its_result():
    assert builtins.modes("less", 2) == [BindingMode("lt", (0, 1), None)]
    assert builtins.modes("startsWith", 3) == [BindingMode("startsWith", (0, 1), 2)]
    assert builtins.modes("oneOf", 3) == [BindingMode("oneOf", (0, 1, 2), None)]
    assert not builtins.modes("plus", 2)
    assert not builtins.modes("nothing", 2)


def test_names_and_arities():
    assert builtins.call("_less", columns(INTEGER, DOUBLE)) == Call(
        "lt", tuple(columns(INTEGER, DOUBLE)), BOOLEAN
    )
    assert builtins.call("now", []) == Param("#now", INSTANT)
    assert [builtins.is_function(name, 2) for name in ("plus", "abs", "split", "convert")] == [
        True,
        False,
        False,
        False,
    ]
    assert builtins.arities("substring") == "2 or 3 arguments as a function and 3 or 4 as a predicate"
    assert builtins.arities("oneOf") == "2 or more arguments"
    assert not [name for name in builtins.known_names() if not name[0].isalpha()]
    with pytest.raises(ModelError, match="did you mean `length`"):
        builtins.call("lenght", [const("a")])
    with pytest.raises(ModelError, match="did you mean `sum`"):
        builtins.measure("summ", "a", INTEGER, False)


def test_types_of_calls():
    assert builtins.call("plus", columns(ANY, INTEGER)).type == Type(NUMBERS)
    assert builtins.call("plus", columns(ANY, DOUBLE)).type == DOUBLE
    assert builtins.call("plus", columns(STRING, INTEGER)) is NULL
    assert builtins.call("concat", [const("a"), NULL]) is NULL
    assert evaluate(builtins.call("not_null", [NULL])) == [False]


def test_a_call_keeps_its_type_when_its_arguments_narrow():
    planned = builtins.call("plus", columns(ANY, ANY)).type
    assert evaluate(Call("plus", (const(1), const(2)), planned)) == [3]
    assert evaluate(Call("plus", (const(1), const("a")), planned)) == [None]


def test_which_calls_always_have_a_value():
    total = [
        ("plus", Type(NUMBERS), INTEGER),
        ("eq", ANY, ANY),
        ("concat", ANY, ANY),
        ("lt", INTEGER, DOUBLE),
    ]
    partial = [("plus", ANY, INTEGER), ("div", INTEGER, INTEGER), ("lt", ANY, ANY), ("length", ANY)]
    for name, *types in total + partial:
        assert builtins.is_total(builtins.call(name, columns(*types))) == ((name, *types) in total)
    assert builtins.is_total(convert(*columns(INTEGER), ANY))
    assert not builtins.is_total(convert(*columns(ANY), INTEGER))
    assert [builtins.is_volatile(name) for name in ("random", "randomInt", "convert")] == [True, False, False]


def test_where_names_stand_for_text():
    places = [("concat", 5), ("substring", 0), ("toUpperCase", 1), ("substring", 1), ("eq", 0), ("oneOf", 2)]
    assert [builtins.wants_text(*each) for each in places] == [True, True, True, False, False, False]
    assert [builtins.wants_type_name("toType", position) for position in range(3)] == [False, True, False]


def test_threads_register_a_function_once():
    with duckdb.connect() as connection, ThreadPoolExecutor(4) as pool:
        sql = builtins.DuckSql(connection.cursor)
        call = builtins.call("levenshtein", [const("ab"), const("b")])
        (written,) = set(pool.map(lambda _: sql.expression(call, leaf), range(16)))
        assert connection.sql(f"SELECT {written}").fetchall() == [(1,)]


def test_other_errors_of_duckdb_are_not_the_users_fault():
    with pytest.raises(duckdb.Error) as caught:
        duckdb.sql("SELECT nothing")
    assert builtins.model_error(caught.value) is None


def test_planning_imports_nothing_heavy():
    script = """
import sys
from mediator import builtins
from mediator.algebra.expressions import const
builtins.call("levenshtein", [const("a"), const("b")])
builtins.measure("mean", "a", const(1).type, False)
print(*{"duckdb", "pyarrow.compute", "rapidfuzz", "importlib.metadata"} & set(sys.modules))
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""
    )


def test_the_reference_is_up_to_date():
    page = Path(__file__).parents[2] / "docs" / "builtins.md"
    assert page.read_text("utf-8") == reference(), (
        "run: python -m mediator.builtins.reference > docs/builtins.md"
    )
