import re
import sys
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import pyarrow as pa
import pyarrow.compute as pc
import pytest

from mediator import builtins, plugins
from mediator.algebra.expressions import NULL, Const, const
from mediator.builtins import registry
from mediator.logic.errors import ModelError
from mediator.logic.names import Names
from mediator.logic.rules import Rule
from mediator.logic.types import ANY, INTEGER
from mediator.logic.values import IRI, LanguageString
from mediator.logic.xsd import parse_literal
from tests.support.expressions import aggregate, evaluate, exactly, over, result_of

COLOUR = "https://example.org/types#Colour"
Integers = Annotated[pa.Array, int]


@pytest.fixture(autouse=True)
def no_plugins(monkeypatch):
    for table in (
        registry.FUNCTIONS,
        registry.AGGREGATORS,
        registry.DATATYPES,
        registry.REWRITERS,
        registry.IMPORTERS,
    ):
        monkeypatch.setattr(table, "added", {})


@pytest.fixture
def documented():
    """Declares the examples of the manual."""
    page = (Path(__file__).parents[2] / "docs" / "extending.md").read_text("utf-8")
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, {})


def test_the_manuals_built_ins(documented):
    assert over("palindrome", [("otto",), ("ab",), (1,), (None,)]) == [True, False, None, None]
    assert [result_of("gross", 100), result_of("gross", Decimal("0.5"), 1)] == [119, 1]
    assert over("divisor", [(6,), (0,), (None,)]) == [[1, 2, 3, 6], [], []]
    assert over("fahrenheit", [(100,), (None,), ("a",), (-40.0,)]) == [212, None, None, -40]
    assert aggregate("median", [1, "a", 10.0, None, Decimal(2)]) == 2
    assert aggregate("median", [], INTEGER) is None
    assert builtins.modes("divisor", 2) == [builtins.BindingMode("divisor", (0,), 1, many=True)]
    assert builtins.modes("palindrome", 1) == [builtins.BindingMode("palindrome", (0,), None)]
    assert builtins.call("palindrome", [const(1)]) is NULL
    assert builtins.wants_text("palindrome", 0)


def test_the_manuals_data_type(documented):
    value = parse_literal("FF00aa", COLOUR)
    assert (value, value.datatype) == ("#ff00aa", COLOUR)
    with pytest.raises(ValueError, match=r"`FF` is not a valid <.*Colour>: it needs six"):
        parse_literal("FF", COLOUR)


def test_the_manuals_rewriter_and_importer(documented, tmp_path):
    (rewrite,) = builtins.rewriters()
    assert [each.name for each in rewrite([Rule((), name="draft1"), Rule((), name="kept")])] == ["kept"]
    (path := tmp_path / "a.EDGES").write_text("a b\n")
    (fact,) = builtins.importer_for(path.suffix)(path, Names()).rules
    assert [each.value for each in fact.heads[0].arguments] == [Names().iri("a"), Names().iri("b")]
    assert builtins.importer_for(".other") is None
    with pytest.raises(ModelError, match=r"gone.edges: the importer `read_edges` failed: FileNotFoundError"):
        builtins.importer_for(".edges")(tmp_path / "gone.edges", Names())


def test_values_pass_through_unchanged():
    @plugins.functional
    def last(*values: object) -> object:
        return values[-1] if values else "none"

    zoned = datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=1)))
    for value in [
        zoned,
        LanguageString("a", "de"),
        IRI("urn:a"),
        frozenset({1}),
        timedelta(1),
        Decimal("1.5"),
    ]:
        assert exactly(result_of("last", 1, value)) == exactly(value)
    assert evaluate(builtins.call("last", []), [(), ()]) == ["none", "none"]


def test_unions_and_missing_results():
    @plugins.functional
    def twice(value: int | str) -> int | str | None:
        return value * 2 or None

    assert over("twice", [(2,), ("a",), (0,), (1.5,)], [ANY]) == [4, "aa", None, None]


def test_vectorised_relations_and_aggregates():
    @plugins.relational
    def around(numbers: Integers) -> Integers:
        assert numbers.null_count == 0
        return [[each - 1, each + 1] for each in numbers.to_pylist()]

    @plugins.aggregate
    def product(numbers: Integers) -> int:
        return pc.product(numbers).as_py()

    assert over("around", [(1,), (None,), (5,)]) == [[0, 2], [], [4, 6]]
    assert evaluate(builtins.call("around", [Const(None, INTEGER)])) == [[]]
    assert aggregate("product", [2, 3, None, 3], distinct=True) == 6


def test_a_failing_function_is_named():
    @plugins.functional
    def inverse(number: int) -> float:
        return 1 / number

    @plugins.functional
    def liar(number: int) -> int:
        return "a"

    @plugins.relational
    def late(number: int) -> Iterator[int]:
        yield 1
        raise KeyError(number)

    @plugins.functional
    def short(numbers: Integers) -> Integers:
        return numbers[1:]

    @plugins.aggregate
    def second(values: list[int]) -> int:
        return values[1]

    for name, reason in [
        ("inverse", "ZeroDivisionError: division by zero"),
        ("liar", "TypeError: it returned 'a', which is no integer"),
        ("late", "KeyError: 0"),
        ("short", "ValueError: it returned 0 results for 1 rows"),
    ]:
        with pytest.raises(ModelError) as caught:
            over(name, [(0,)])
        assert str(caught.value) == f"the built-in `{name}` failed: {reason}"
    with pytest.raises(ModelError, match="`second` failed: IndexError"):
        aggregate("second", [1])


def test_failing_rewriters_and_data_types_are_named():
    @plugins.rewriter
    def forgetful(rules):
        pass

    plugins.datatype(COLOUR)(len)
    with pytest.raises(ModelError, match="the rewriter `forgetful` failed"):
        builtins.rewriters()[0]([])
    with pytest.raises(ModelError, match="returned int instead of str"):
        parse_literal("a", COLOUR)


def test_bad_declarations_are_refused():
    def bare(value) -> int: ...
    def odd(value: dict) -> int: ...
    def plus(value: int) -> int: ...
    def mixed(values: Integers) -> int: ...

    for declare, function, message in [
        (plugins.functional, bare, "`value` of `bare` has no type annotation"),
        (plugins.functional, odd, "no type of value"),
        (plugins.functional, plus, "`plus` is built in"),
        (plugins.functional, mixed, "only arrays"),
        (plugins.functional, lambda: 1, "cannot name"),
        (plugins.filter, plus, "returning `bool`"),
        (plugins.relational, plus, "several values"),
        (plugins.aggregate, plus, "several values"),
        (plugins.importer, plus, "suffixes"),
        (plugins.datatype, plus, "whole IRI"),
    ]:
        with pytest.raises(ModelError, match=message):
            declare(function)


def test_declaring_again_replaces_and_unregistering_removes():
    for factor in (2, 3):

        @plugins.functional
        def scaled(number: int, *, by: int = factor) -> int:
            return number * by

        assert result_of("scaled", 1) == factor
    plugins.unregister(scaled)
    assert not builtins.is_function("scaled", 1)


@pytest.fixture
def install(tmp_path, monkeypatch):
    def installed(source):
        (folder := tmp_path / "acme-1.dist-info").mkdir()
        (folder / "METADATA").write_text("Name: acme\nVersion: 1\n")
        (folder / "entry_points.txt").write_text("[mediator.plugins]\nacme = acme_plugin\n")
        (tmp_path / "acme_plugin.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(registry.ENTRY_POINTS, "loaded", False)

    yield installed
    sys.modules.pop("acme_plugin", None)


def test_an_entry_point_is_loaded_at_the_first_unknown_name(install):
    install("from mediator import plugins\n@plugins.functional\ndef answer() -> int: return 42")
    assert result_of("plus", 1, 1) == 2
    assert "acme_plugin" not in sys.modules
    assert evaluate(builtins.call("answer", [])) == [42]


def test_a_broken_entry_point_is_named(install):
    install("import missing_module")
    with pytest.raises(
        ModelError, match=r"plug-in `acme` \(acme_plugin\) failed to load: ModuleNotFoundError"
    ):
        builtins.is_function("answer", 0)
