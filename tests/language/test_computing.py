"""Expressions, built-ins, aggregates and constraints. Expected answers are worked out by hand."""

from datetime import date, datetime, timedelta

import pytest

import mediator
from tests.support.answers import row_set
from tests.support.workspaces import command_line, write

ORCHARD = """
elm:Tree[height: 4, label: "Field Elm", planted: _'2020-02-28', row: 1].
oak:Tree[height: 12, label: "Sessile Oak", planted: _'1999-12-31', row: 1].
ash:Tree[height: 12, label: "Ash", planted: _'2010-06-15', row: 2].
fir:Tree[height: 30, label: "Silver Fir", row: 2].
a: ?T[stake: ?S] :- ?T[height: ?H], _plus(?H, 2, ?X), _mult(?X, 3, ?S).
b: ?T[rope: ?R] :- ?T[height: ?H], _math(mult(plus(?H, 2), 3), ?R).
c: ?T[wire: ?W] :- ?T[height: ?H], ?W := (?H + 2) * 3.
d: ?T:Middling :- ?T[height: ?H], _istrue(and(less(?H, 20), greater(?H, 5))).
e: ?T:Extreme :- ?T[height: ?H], (?H < 5) | (?H > 20).
f: perHeight(?H, ?N) :- ?N := count{?T[?H] | ?T:Tree, ?T[height: ?H]}.
g: share(?T, ?N) :- ?T[row: 2], _count(?T, ?N).
"""
TREES = ("elm", "oak", "ash", "fir")


def one(*values):
    return {(value,) for value in values}


@pytest.fixture(scope="module")
def orchard():
    with mediator.connect() as m:
        m.add(ORCHARD)
        yield lambda query: row_set(m.query(f"?- {query}."))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("elm[stake: ?A, rope: ?B, wire: ?C]", {(18, 18, 18)}),
        ("?T:Middling", one("oak", "ash")),
        ("?T:Extreme", one("elm", "fir")),
        ("?T[height: ?_H], 5 <= ?_H + 1 < 13", one("elm")),
        ("?T[height: ?_H], 30 >= ?_H > 4 != ?_H - 8", one("fir")),
        ('?T[label: ?_L], (_contains(?_L, "Oak") | _contains(?_L, "Ash")) & _length(?_L) > 3', one("oak")),
        ("?T[height: ?_H], !(?_H = 12) & ?_H < 10", one("elm")),
        ("elm[height: ?_A], ?T[height: ?_B], _less(?_A, ?_B), _equals(?_B, 12)", one("oak", "ash")),
        ('ash[label: ?_L], _concat(?_L, "!", ?S)', one("Ash!")),
        ("elm[height: ?_H], _sqrt(?_H, ?R)", one(2)),
        ("_plus(1, ?X, 3), _mult(?Y, 4, 20)", {(2, 5)}),
        ("?X := 2 * cos(0) + sin(0)", one(2)),
        ("?T[planted: ?_D], _'2000-01-01' < ?_D <= _'2020-02-28'", one("elm", "ash")),
        ("?D := elm.planted + _'P2D'", one(date(2020, 3, 1))),
        ("?D := oak.planted + _'P2M'", one(date(2000, 2, 29))),
        ("?D := _'2020-03-01' - elm.planted", one(timedelta(days=2))),
        ("?D := _'2021-01-01T23:30:00' + _'PT45M'", one(datetime(2021, 1, 2, 0, 15))),
        ("_'PT90M' > _'PT1H', _'2021-01-01T12:00:00+01:00' = _'2021-01-01T11:00:00Z'", {()}),
    ],
)
def test_expressions_and_built_ins(orchard, query, expected):
    assert orchard(query) == expected


def test_a_filter_cannot_bind(orchard):
    with pytest.raises(mediator.MediatorError, match=r"`\?B` is needed in a condition"):
        orchard("elm[height: ?A], _less(?A, ?B)")


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("perHeight(?H, ?N)", {(4, 1), (12, 2), (30, 1)}),
        ("?T:Tree, _count(?T, ?N)", {(each, 4) for each in TREES}),
        ("share(ash, ?N)", one(2)),
        ("?_[height: ?_H], _count(?_H, ?N), _sum(?_H, ?S)", {(3, 58)}),
        ("?T[height: ?_H], _max(?_H, ?_M), ?_H = ?_M", one("fir")),
        ("?T[height: ?_H], ?_H < 20, _mean(?_H, ?_M), ?_Gap := ?_M - ?_H, ?_Gap > 0", one("elm")),
        ("?T[row: 1], _count(?T, 2)", one("elm", "oak")),
        ("?T:Tree, _count(?T, 3)", set()),
        ("?T[row: ?_R], not (?_[row: ?_R, height: ?H], _min(?H, 4))", one("ash", "fir")),
    ],
)
def test_aggregates_as_predicates(orchard, query, expected):
    assert orchard(query) == expected


def test_an_aggregate_predicate_keeps_the_constants_of_a_cached_plan(orchard):
    counts = [orchard(f"?_T[height: {height}], _count(?_T, ?N)") for height in (4, 12, 30)]
    assert counts == [one(1), one(2), one(1)]


def test_an_aggregate_predicate_cannot_recur():
    with mediator.connect() as m, pytest.raises(mediator.MediatorError, match="size/1 -> size/1"):
        m.add("size(1). size(?N) :- size(?X), _count(?X, ?N).")


def test_an_ordered_body_has_the_same_answers():
    with mediator.connect() as m:
        m.add(ORCHARD + "@{ordered} mate(?A, ?B) :- ?B[row: ?R], ?A[row: ?R], ?A != ?B.")
        assert row_set(m.query("@{ordered} ?- mate(?A, ?B), ?A[height: 4].")) == {("elm", "oak")}


def check(tmp_path, capsys, program):
    return command_line(write(tmp_path, {"ontologies/trees.ol": ORCHARD + program}), capsys)("check --data")


def test_a_named_constraint_lists_its_violations(tmp_path, capsys):
    status, _, err = check(
        tmp_path, capsys, "underWires: !- ?T:Tree, ?T.height > 20.\nrooted: !- ?T[row: 0]."
    )
    assert status == 1
    assert "the constraint `underWires` is violated\n    by ?T = fir" in err
    assert "rooted" not in err


def test_a_missing_mandatory_value_is_reported_once(tmp_path, capsys):
    signature = "Tree::Plant. Plant[properties: /planted, label, girth/]. planted[mandatory: true]."
    status, out, err = check(
        tmp_path, capsys, signature + " label[mandatory: true]. girth[mandatory: false]."
    )
    assert status == 1
    assert "the mandatory property `planted` of `Plant` is violated\n    by ?Object = fir" in err
    assert "1 error" in out


def test_data_without_signatures_or_violations_passes(tmp_path, capsys):
    status, _, err = check(tmp_path, capsys, "")
    assert (status, err) == (0, "")
