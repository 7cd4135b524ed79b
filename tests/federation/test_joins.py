"""Joins whose keys change type, source or form on the way."""

from contextlib import ExitStack
from datetime import date
from decimal import Decimal
from itertools import permutations

import pytest

from tests.federation.workspaces import answer, open_workspace
from tests.support.databases import fresh_database

SCRIPT = """
CREATE TABLE t (id INTEGER PRIMARY KEY, i BIGINT, d DECIMAL(20,2), f DOUBLE PRECISION, s VARCHAR(40),
    day DATE,
                moment {moment});
INSERT INTO t VALUES (1, 2, 2.00, 2, '2', '2020-01-02', '2020-01-02 00:00:00'),
    (2, 3, 2.50, 2.5, '2.5', '2020-01-03', '2020-01-02 00:00:00.5'),
        (3, 9007199254740993, 0.10, 0.1, '02', NULL, NULL),
    (4, 0, -0.00, 1e300, '2020-01-02', '0001-01-01', '9999-12-31 23:59:59'),
        (5, NULL, NULL, NULL, 'a\\b''"', NULL, NULL);
CREATE TABLE log (who INTEGER, amount INTEGER);
INSERT INTO log VALUES (1, 5), (1, 5), (2, 7), (NULL, 7), (2, NULL);
"""
MAPPINGS = """
?R:Entry :- ?R:log@{0}.
?R[amount -> ?A] :- ?R:log[amount -> ?A]@{0}.
?R[by -> item(?W)] :- ?R:log[who -> ?W]@{0}.
item(?Id):Item :- ?_:t[id -> ?Id]@{1}.
item(?Id)[size -> ?I] :- ?_:t[id -> ?Id, i -> ?I]@{1}.
item(?Id)[code -> ?S] :- ?_:t[id -> ?Id, s -> ?S]@{1}.
pair(item(?Id), ?S)[day -> ?D] :- ?_:t[id -> ?Id, s -> ?S, day -> ?D]@{1}.
"""
SOURCES = ("sqlite", "postgresql", "mariadb", "duckdb")
SAME = {(1, 1), (2, 2), (3, 3), (4, 4)}


@pytest.fixture(scope="module")
def m(tmp_path_factory):
    with ExitStack() as stack:
        urls = {
            engine: stack.enter_context(
                fresh_database(
                    engine, SCRIPT.format(moment="DATETIME(6)" if engine == "mariadb" else "TIMESTAMP")
                )
            ).url
            for engine in SOURCES
        }
        mappings = MAPPINGS.format("postgresql", "sqlite")
        yield stack.enter_context(open_workspace(tmp_path_factory.mktemp("joins"), mappings, **urls))


@pytest.mark.parametrize("second", SOURCES)
@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        ("i", "d", {(1, 1), (4, 4)}),
        ("i", "f", {(1, 1)}),
        ("d", "f", SAME - {(4, 4)}),
        ("i", "s", set()),
        ("day", "s", set()),
        ("i", "i", SAME),
        ("f", "f", SAME),
        ("s", "s", SAME | {(5, 5)}),
        ("day", "day", SAME - {(3, 3)}),
        ("moment", "moment", SAME - {(3, 3)}),
    ],
)
def test_values_join_by_value(m, second, left, right, expected):
    for one, other in set(permutations([left, right])):
        body = f"?_:t[id -> ?A, {one} -> ?_V]@duckdb, ?_:t[id -> ?B, {other} -> ?_V]@{second}"
        assert answer(m, f"@{{ordered}} ?- {body}.") == expected


@pytest.mark.parametrize("second", SOURCES)
@pytest.mark.parametrize(
    ("column", "expected"), [("i", {(1, 1)}), ("d", {(1, 1), (2, 2)}), ("day", {(4, 1)})]
)
def test_terms_join_by_the_text_of_their_arguments(m, second, column, expected):
    body = f"?_:t[id -> ?A, s -> ?_S]@duckdb, ?_:t[id -> ?B, {column} -> ?_V]@{second}, k(?_S) = k(?_V)"
    assert answer(m, f"@{{ordered}} ?- {body}.") == expected


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("?S := sum{?_A | ?_[amount -> ?_A, by -> ?_[size -> 2]]}", {(10,)}),
        ("?S := sum{?_A[?C] | ?_[amount -> ?_A, by -> ?_[code -> ?C]]}", {(10, "2"), (7, "2.5")}),
        ("?I:Item, ?N := count{?_E | ?_E[by -> ?I], not ?_E[amount -> ?_]}, ?N > 0", {("item/2", 1)}),
        ("?N := count{?_E | ?_E:Entry, (?_E[amount -> 7] or ?_E[by -> ?_[size -> 3]])}", {(3,)}),
        ("?_E[amount -> 7], _optional(?_E[by -> ?_[code -> ?C]])", {("2.5",), (None,)}),
    ],
)
def test_rows_without_a_key_stay_themselves_across_requests(m, query, expected):
    assert answer(m, query) == expected


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("item(?Id)[size -> 3]", {(2,)}),
        ("?_[by -> item(?Id)], ?Id + 1 > 2", {(2,)}),
        ('pair(item(?Id), ?S)[day -> ?D], ?S = "2.5"', {(2, "2.5", date(2020, 1, 3))}),
        ("pair(?I, ?_)[day -> ?_], ?_[by -> ?I, amount -> 5]", {("item/1",)}),
        ("item(?Id):Item, not pair(item(?Id), ?_)[day -> ?_]", {(3,), (5,)}),
        ("?_:t[d -> ?D]@mariadb, item(?D)[code -> ?C]", {(Decimal(2), "2.5")}),
        ("item(2)[?P -> ?V], ?V != Item", {("size", 3), ("code", "2.5")}),
    ],
)
def test_terms_are_taken_apart(m, query, expected):
    assert answer(m, query) == expected
