"""Across databases: the order of requests, keys or everything, the caches, and what `explain` tells."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest

from tests.federation.workspaces import answer, only_request, open_workspace, requests_of
from tests.support.answers import row_set, rows
from tests.support.databases import fresh_database

PEOPLE = """
CREATE TABLE people AS SELECT n::INTEGER AS id, 'p' || n AS name, (n % 3)::INTEGER AS team,
    (n % 2)::INTEGER AS odd
FROM range(1, 1001) t(n)
"""
SALES = """
CREATE TABLE sales AS SELECT n AS id, n % 1000 + 1 AS seller, n % 7 AS units FROM generate_series(1, 20000) n;
CREATE TABLE badges AS SELECT n AS owner, 'b' || n AS badge FROM generate_series(1, 600) n;
ALTER TABLE sales ADD PRIMARY KEY (id); ALTER TABLE badges ADD PRIMARY KEY (owner); ANALYZE
"""
MAPPINGS = """
person(?Id)[name -> ?N, team -> ?T, odd -> ?O] :- ?_:people[id -> ?Id, name -> ?N, team -> ?T, odd -> ?O]@hr.
sale(?Id)[seller -> person(?P), units -> ?U] :- ?_:sales[id -> ?Id, seller -> ?P, units -> ?U]@erp.
person(?Id)[badge -> ?B] :- ?_:badges[owner -> ?Id, badge -> ?B]@erp.
@{ordered} pinned(?S, ?N) :- ?S[seller -> ?P], ?P[name -> ?N].
"""
DECLARED = {"hr": '[tables.people]\nprimary_key = ["id"]'}
SOLD_BY_P7 = {(f"sale/{n}",) for n in range(1, 20001) if n % 1000 + 1 == 7}


@pytest.fixture(scope="module")
def m(tmp_path_factory):
    with fresh_database("duckdb", PEOPLE) as hr, fresh_database("postgresql", SALES) as erp:
        folder = tmp_path_factory.mktemp("planning")
        with open_workspace(folder, MAPPINGS, DECLARED, hr=hr.url, erp=erp.url) as connection:
            yield connection


def fetched(m, query, **options):
    return {each.source: each.rows for each in requests_of(m, query, analyze=True, **options)}


@pytest.mark.parametrize(
    "body", ['?S[seller -> ?_P], ?_P[name -> "p7"]', '?_P[name -> "p7"], ?S[seller -> ?_P]']
)
def test_the_narrow_side_goes_first_and_its_keys_restrict_the_other(m, body):
    assert fetched(m, body) == {"hr": 1, "erp": 20}
    assert fetched(m, body, disable=["bind-joins"]) == {"hr": 1, "erp": 20000}
    assert answer(m, body) == SOLD_BY_P7 == row_set(m.query(body, disable=["bind-joins"]))


@pytest.mark.parametrize(
    "query", ['@{ordered} ?- ?S[seller -> ?_P], ?_P[name -> "p7"].', '?- pinned(?S, "p7").']
)
def test_a_pinned_order_is_kept(m, query):
    assert fetched(m, query) == {"erp": 20000, "hr": 1}
    assert answer(m, query) == SOLD_BY_P7


def test_keys_that_would_narrow_nothing_are_not_sent(m):
    assert "keys" not in m.explain("?- ?_P[name -> ?N], ?S[seller -> ?_P].")


def test_too_many_keys_change_the_plan_while_it_runs(m):
    # Each condition is expected to leave a fraction, but all hold for everyone.
    query = '?- ?_P[name -> ?N, badge -> ?B], _startsWith(?N, "p"), _contains(?N, "p"), _contains(?N, "").'
    assert "for these keys, unless there are more than" in m.explain(query)
    assert "fetched whole: more than" in m.explain(query, analyze=True)
    assert answer(m, query) == {(f"p{n}", f"b{n}") for n in range(1, 601)}


@pytest.mark.parametrize(
    ("function", "by_hand"), [("sum", sum), ("max", max), ("mean", lambda v: sum(v) / len(v))]
)
def test_a_source_aggregates_its_rows_before_they_meet_anothers(m, function, by_hand):
    query = f"?- ?R := {function}{{?_U[?T] | ?_[units -> ?_U, seller -> ?_[team -> ?T]]}}."
    expected = {
        team: by_hand([n % 7 for n in range(1, 20001) if (n % 1000 + 1) % 3 == team]) for team in range(3)
    }
    assert fetched(m, query) == {"hr": 1000, "erp": 1000}
    assert fetched(m, query, disable=["push-aggregates"])["erp"] > 1000
    assert {team: float(result) for result, team in answer(m, query)} == pytest.approx(expected)


def test_each_branch_of_a_union_sends_no_more_than_the_limit(m):
    query = "@{options[sort(desc(?L)), limit(3)]} ?- ?P[name -> ?L] or ?P[badge -> ?L]."
    assert fetched(m, query) == {"hr": 3, "erp": 3}
    assert rows(m.query(query)) == [(f"person/{n}", f"p{n}") for n in (999, 998, 997)]


def test_analyze_tells_rows_requests_time_and_why_a_step_is_local(m):
    text = m.explain('?- ?S[seller -> ?_[name -> ?N]], _levenshtein(?N, "p1000") = 0.', analyze=True)
    assert re.search(r"to hr  \[estimated [\d,]+ rows; actual 1,000 rows, 1 request, [\d,.]+ ms\]", text)
    assert re.search(r"join.*\[estimated [\d,]+ rows?; actual 20 rows, [\d,.]+ ms\]", text)
    assert re.search(r"Kept local\n  .*levenshtein.*\(hr: .+\)", text)
    assert re.search(r"Rows: 20; requests: 2; planning: [\d,.]+ ms; running: [\d,.]+ ms", text)


def test_plans_are_kept_by_the_shape_of_the_query(m):
    queries = [f"?- person({n})[name -> ?Name, odd -> ?Odd]." for n in (1, 1, 2, 3, 4)]
    assert ["from the plan cache" in m.explain(each) for each in queries] == [False, True, False, True, True]
    assert [rows(m.query(each)) for each in queries] == [[(f"p{n}", n % 2)] for n in (1, 1, 2, 3, 4)]
    assert only_request(m, queries[-1], analyze=True).rows == 1


def test_constants_that_python_holds_equal_do_not_share_a_plan(m):
    constants = {
        "1": 1,
        "1.0": Decimal(1),
        "true": True,
        "1.0d": 1.0,
        '"1"': "1",
        "_'2001-01-01'": date(2001, 1, 1),
    }
    for text, value in [*constants.items()] * 2:
        ((found,),) = m.query(f"?- ?X := {text}.")
        assert (type(found), found) == (type(value), value)


def test_a_shared_plan_serves_constants_that_would_prune_differently(m):
    for key, expected in [('"x"', []), ('"7"', [("p7",)]), ('"07"', []), ('"8"', [("p8",)])]:
        assert rows(m.query(f"?- person({key})[name -> ?Shared].")) == expected


def test_replies_are_reused_for_their_lifetime(new_database, tmp_path, monkeypatch):
    database = new_database(
        "sqlite", "CREATE TABLE t (a INTEGER, b TEXT); INSERT INTO t VALUES (1, 'x'), (2, 'y')"
    )
    query = ":- parameter ?A : Integer. ?- ?_:t[a -> ?A, b -> ?B]@db."
    with open_workspace(tmp_path, settings={"db": "cache_seconds = 600"}, db=database.url) as m:
        assert rows(m.query(query, A=1)) == [("x",)]
        database.run("UPDATE t SET b = upper(b)")
        assert rows(m.query(query, A=1)) == [("x",)]
        assert "1 result cache hit" in m.explain(query, A=1, analyze=True)
        assert rows(m.query(query, A=2)) == [("Y",)]
        monkeypatch.setattr(time, "monotonic", lambda now=time.monotonic: now() + 601)
        assert rows(m.query(query, A=1)) == [("X",)]


def test_many_threads_share_one_connection(m):
    def ask(number):
        person = number % 9 + 1
        query = [
            f'?- ?N := count{{?_S | ?_S[seller -> ?_[name -> "p{person}"]]}}.',
            f"?- person({person})[name -> ?N, badge -> ?B].",
            f"?- person({person})[badge -> ?B].",
        ][number % 4 % 3]
        expected = [(20,), (f"p{person}", f"b{person}"), (f"b{person}",)][number % 4 % 3]
        assert rows(m.query(query)) == [expected]

    with ThreadPoolExecutor(12) as pool:
        list(pool.map(ask, range(96)))
