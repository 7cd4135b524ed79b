"""How the planner binds a service's inputs, by the calls that arrive at a spyne server."""

from decimal import Decimal

import pytest

import mediator
from tests.federation.shop import MAPPINGS
from tests.federation.workspaces import open_workspace
from tests.support.answers import row_set
from tests.support.soap_server import SoapServer

CREDIT = """
?C[rating -> ?R] :- ?C[vat -> ?V], ?_:GetRating[vat -> ?V, grade -> ?R]@credit.
?C:Sound :- ?C[rating -> "A"] or ?C[rating -> "B"].
rate(?Currency, ?Rate) :- ?_:GetRate[currency -> ?Currency, rate -> ?Rate]@credit.
euros(?Currency, ?Hundred) :- rate(?Currency, ?Rate), ?Hundred := ?Rate * 100.
uses("DE", "EUR"). uses("FR", "EUR"). uses("US", "USD"). uses("JP", "JPY").
?C[rate -> ?R] :- ?C:Customer[country -> ?K], uses(?K, ?Currency), rate(?Currency, ?R).
?Call:Report[about -> ?V, grade -> ?G] :- ?Call:GetRating[vat -> ?V, grade -> ?G]@credit.
?A[of -> ?V, year -> ?Y] :- ?_:GetHistory[vat -> ?V, history -> ?_[Assessment -> ?A[year -> ?Y]]]@credit.
currency(?C)[worth -> ?R] :- rate(?C, ?R).
"""
SETTINGS = {"credit": 'not_found = ["NotFound"]'}
EVERY_VAT = ["DE1", "FR2", "FR9", "US3"]
USD, GBP = Decimal("0.92"), Decimal("1.17")


@pytest.fixture(scope="module")
def server():
    with SoapServer() as running:
        yield running


@pytest.fixture(scope="module")
def m(server, shop_database, tmp_path_factory):
    sources = {"shop": shop_database.url, "credit": server.wsdl}
    with open_workspace(
        tmp_path_factory.mktemp("soap"), MAPPINGS + CREDIT, SETTINGS, **sources
    ) as connection:
        yield connection


def inputs(server):
    return sorted(" ".join(call[1:]) for call in server.calls)


# A query, its answer, and the inputs of every call that it needs.
CALLS = {
    "constant": ('?_:GetRate[currency -> "USD", rate -> ?R]@credit', {(USD,)}, ["USD"]),
    "constant through two layers": ('euros("USD", ?H)', {(92,)}, ["USD"]),
    "assignment": ('rate(?_C, ?R), ?_C := _concat("U", "SD")', {(USD,)}, ["USD"]),
    "list": ('rate(?C, ?R), (?C = "USD" or ?C = "GBP")', {("USD", USD), ("GBP", GBP)}, ["GBP", "USD"]),
    "one of": ('rate(?_C, ?R), _oneOf(?_C, "USD", "GBP")', {(USD,), (GBP,)}, ["GBP", "USD"]),
    "list and filter": ('rate(?_C, ?R), (?_C = "USD" or ?_C = "GBP"), ?_C > "H"', {(USD,)}, ["USD"]),
    "alternatives": ('rate("USD", ?R) or rate("GBP", ?R)', {(USD,), (GBP,)}, ["GBP", "USD"]),
    "join": ("?_[name -> ?N, rating -> ?R]", {("Ada", "A"), ("bo", "C"), ("Ed", "B")}, EVERY_VAT),
    "key": ("customer(2)[rating -> ?R]", {("C",)}, ["FR2"]),
    "filter at the database": ('?_[rating -> ?R, country -> "FR"]', {("C",)}, ["FR2", "FR9"]),
    "local filter": ('?_[rating -> ?R, name -> ?_N], _toUpperCase(?_N) = "BO"', {("C",)}, ["FR2"]),
    "narrowing join": ("?_[rating -> ?R, card -> ?_]", {("A",)}, ["DE1"]),
    "narrowing join afar": ("?_C[rating -> ?R], ?_[buyer -> ?_C, units -> 7]", {("C",)}, ["FR2"]),
    "narrowing negation": ("?_C[rating -> ?R], not ?_C[visited -> ?_]", {("B",)}, ["FR9", "US3"]),
    "narrowing aggregate": ("?_C[rating -> ?R], count{?_O | ?_O[buyer -> ?_C]} = 1", {("B",)}, ["US3"]),
    "narrowing disjunction": (
        '?_C[rating -> ?R], (?_C[card -> ?_] or ?_C[land -> "US"])',
        {("A",), ("B",)},
        ["DE1", "US3"],
    ),
    "nothing to ask": ('?_[rating -> ?R, country -> "JP"]', set(), []),
    "once for each input": ("?_[rate -> ?R]", {(1,), (USD,)}, ["EUR", "USD"]),
    "once for two uses": ("?C:Sound", {("customer/1",), ("customer/5",)}, EVERY_VAT),
    "narrowed through a layer": ('?C:Sound[country -> "US"]', {("customer/5",)}, ["US3"]),
    "earlier call": (
        'rate(?C, ?R), ?_:ListCurrencies[currency -> ?C]@credit, ?C >= "K"',
        {("USD", USD)},
        ["", "USD"],
    ),
    "narrowed by an earlier call": (
        '@{ordered} ?- ?_C[rating -> "B"], ?_C[rate -> ?R]',
        {(USD,)},
        sorted([*EVERY_VAT, "USD"]),
    ),
    "negated": ('?C[land -> "FR"], not ?C[rating -> ?_]', {("customer/6",)}, ["FR2", "FR9"]),
    "negated layer": ('?C[land -> "FR"], not ?C:Sound', {("customer/2",), ("customer/6",)}, ["FR2", "FR9"]),
    "negated with an outer input": ('uses("US", ?C), not rate(?C, 1)', {("USD",)}, ["USD"]),
    "optional": (
        '?_C[land -> "FR", vat -> ?V], _optional(?_C[rating -> ?R])',
        {("FR2", "C"), ("FR9", None)},
        ["FR2", "FR9"],
    ),
    "optional input": (
        '?_C[title -> "Ada"], _optional(?_C[vat -> ?V]),'
        " _optional(?_:GetRating[vat -> ?V, grade -> ?G]@credit)",
        {("DE1", "A"), (None, None)},
        ["DE1"],
    ),
    "aggregated": ("?N := count{?_C[?R] | ?_C[rate -> ?R]}", {(4, 1), (1, USD)}, ["EUR", "USD"]),
    "aggregated with an outer input": (
        '?_[land -> "FR", vat -> ?V], ?N := count{?_Y | '
        "?_:GetHistory[vat -> ?V, history -> ?_[Assessment -> ?_[year -> ?_Y]]]@credit}",
        {("FR2", 1), ("FR9", 0)},
        ["FR2", "FR9"],
    ),
    "repeated output": (
        '?_:GetHistory[vat -> "DE1", history -> ?_[Assessment -> ?_[year -> ?Y, grade -> ?G]]]@credit',
        {(2022, "B"), (2023, "A")},
        ["DE1"],
    ),
    "sum over a repeated output": (
        '?S := sum{1 | ?_:GetHistory[vat -> "US3", history -> ?_[Assessment -> ?_[grade -> "A"]]]@credit}',
        {(2,)},
        ["US3"],
    ),
    "nested input": (
        "customer(5)[vat -> ?_V], order(11)[units -> ?_U], ?_First := 2020 + ?_U,"
        " ?_:GetHistory[vat -> ?_V, period -> ?_[first -> ?_First, last -> 2030], "
        "history -> ?_[Assessment -> ?_[year -> ?Y]]]@credit",
        {(2022,), (2023,)},
        ["US3 2022 2030"],
    ),
    "repeated input": (
        'customer(1)[vat -> ?_V], ?_:GetJoined[word -> {"x", ?_V}, joined -> ?J]@credit',
        {("x|DE1",)},
        ["x DE1"],
    ),
    "call as an object": (
        '?_[land -> "US", vat -> ?_V], ?_:Report[about -> ?_V, grade -> ?G]',
        {("B",)},
        ["US3"],
    ),
    "element as an object": ('?_[of -> "DE1", year -> ?Y]', {(2022,), (2023,)}, ["DE1"]),
    "input inside a term": ('currency("USD")[worth -> ?R]', {(USD,)}, ["USD"]),
    "input of another type": ("order(11)[units -> ?_U], rate(?_U, ?R)", set(), []),
}


@pytest.mark.parametrize(("query", "expected", "called"), CALLS.values(), ids=CALLS)
def test_only_the_calls_that_are_needed_are_made(m, server, query, expected, called):
    server.reset()
    assert row_set(m.query(query)) == expected
    assert inputs(server) == called
    assert row_set(m.query(query, pushdown=False)) == expected


def test_a_parameter_binds_an_input(m, server):
    server.reset()
    query = ":- parameter ?C : String. ?- euros(?C, ?H)."
    assert [row_set(m.query(query, C=each)) for each in ("USD", "GBP", "<&>")] == [{(92,)}, {(117,)}, set()]
    assert inputs(server) == ["<&>", "GBP", "USD"]


def test_queries_of_one_shape_call_with_their_own_constants(m):
    answers = [row_set(m.query(f'?- rate("{each}", ?Own).')) for each in ("EUR", "USD", "GBP")]
    assert answers == [{(1,)}, {(USD,)}, {(GBP,)}]


@pytest.mark.parametrize(
    ("query", "operation", "name"),
    [
        ("?_:GetRate[rate -> ?R]@credit", "GetRate", "currency"),
        ("euros(?C, ?H)", "GetRate", "currency"),
        ('rate(?C, ?R), ?C != "USD"', "GetRate", "currency"),
        ('rate(?C, ?R), (?C = "USD" or ?R = 1)', "GetRate", "currency"),
        ("?C:Customer, not rate(?_, 1)", "GetRate", "currency"),
        ('?_:GetHistory[vat -> "DE1", period -> ?_[first -> 1]]@credit', "GetHistory", "period.last"),
    ],
)
def test_an_unbound_input_is_named_before_any_call(m, server, query, operation, name):
    server.reset()
    with pytest.raises(
        mediator.ModelError, match=f"`{operation}` of source `credit` needs its input `{name}`"
    ):
        m.query(query)
    assert server.calls == []


def test_an_operation_that_changes_data_is_never_called(m, server):
    server.reset()
    with pytest.raises(mediator.ModelError, match="DeleteRating"):
        m.query("?- ?_[vat -> ?V], ?_:DeleteRating[vat -> ?V]@credit.")
    assert server.calls == []


@pytest.mark.parametrize(
    "body",
    [
        "word(?W), ?_:GetJoined[word -> ?W, joined -> ?J]@credit",
        "echo(?W, ?J), word(?W)",
        "word(?W), (echo(?W, ?J) or rate(?W, ?J))",
        "word(?W), _optional(echo(?W, ?J))",
        "word(?W), not rate(?W, ?_)",
        "word(?W), echo(?W, ?J), echo(?J, ?K)",
    ],
)
def test_calls_stop_when_the_limit_is_reached(server, tmp_path, body):
    words = " ".join(f'word("w{number}").' for number in range(400))
    rule = "echo(?W, ?J) :- ?_:GetJoined[word -> ?W, joined -> ?J]@credit."
    with open_workspace(tmp_path, words + rule + CREDIT.splitlines()[3], SETTINGS, credit=server.wsdl) as m:
        server.reset()
        assert len(m.query(f"@{{options[limit(3)]}} ?- {body}.")) == 3
        assert len(server.calls) < 200


@pytest.mark.parametrize(("limit", "found"), [(1, 1), (2, 2), (5, 2)])
def test_a_limit_is_filled_even_if_the_first_calls_give_no_answer(m, server, limit, found):
    server.reset()
    unsound = row_set(m.query(f"@{{options[limit({limit})]}} ?- ?_C[vat -> ?V], not ?_C:Sound."))
    assert len(unsound) == found and unsound <= {("FR2",), ("FR9",)}
    assert len(server.calls) == len(set(server.calls))
