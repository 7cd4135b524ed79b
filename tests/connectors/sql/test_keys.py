from datetime import date, datetime
from decimal import Decimal

import pytest

from mediator.algebra.plans import Aggregate, Measure, Order, Slice, Union
from mediator.logic.types import INTEGER, OBJECT
from mediator.logic.values import IRI
from tests.support.fragments import Source, Use, call, holds, pick, select, source_fixture

DIGITS = " UNION ALL ".join(f"SELECT {n} AS n" for n in range(10))


def script(database):
    moment = "DATETIME" if database.kind == "mariadb" else "TIMESTAMP"
    return f"""
    CREATE TABLE item (id INTEGER PRIMARY KEY, w {database.case_insensitive_text}, n INTEGER, p NUMERIC(6, 2),
      d DATE, m {moment}, f DOUBLE PRECISION, link VARCHAR(20));
    INSERT INTO item VALUES
      (1, 'a', 1, 0.1, '2020-01-01', '2020-01-01 10:00:00', 0.1, 'urn:a'),
      (2, 'A', 1, 0.2, '2020-01-02', '2020-01-01 11:00:00', 1e-7, 'urn:A'),
      (3, 'a ', 2, 3, NULL, NULL, NULL, 'no iri'),
      (4, 'q"\\,''{{%s}}😀', 2, 3, NULL, NULL, NULL, NULL),
      (5, 'NULL', 2, NULL, NULL, NULL, NULL, NULL),
      (6, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
    CREATE TABLE digit AS {DIGITS};
    CREATE TABLE many (n INTEGER, t VARCHAR(9));
    INSERT INTO many SELECT a.n * 1000 + b.n * 100 + c.n * 10 + d.n, 'k' || a.n || b.n || c.n || d.n
    FROM digit a, digit b, digit c, digit d
    """


source = source_fixture(script)
ODD = "q\"\\,'{%s}😀"


@pytest.fixture(params=[1, 2, None])
def batched(request, source):
    batched = Source(source.database.url, batch_size=request.param)
    yield batched
    batched.close()


def matching(source, plan, names, keys):
    """The rows that equal a key; others may come back, but none twice."""
    rows = source.bag(plan, {names: keys})
    assert len(set(rows)) == len(rows)
    positions = [list(plan.columns).index(name) for name in names]
    return [row for row in rows if tuple(row[at] for at in positions) in keys]


@pytest.mark.parametrize(
    ("names", "keys", "expected"),
    [
        (("n",), [(1,), (9,), (2**40,)], [1, 2]),
        (("w",), [("a",), ("zz",), ("A",), (ODD,), ("NULL",), ("a\0b",)], [1, 2, 4, 5]),
        (("w", "n"), [("a", 1), ("a ", 2), ("A", 2), ("A", 1)], [1, 2, 3]),
        (("p",), [(Decimal("0.1"),), (Decimal(3),), (Decimal("0.3"),)], [1, 3, 4]),
        (
            ("d", "m"),
            [(date(2020, 1, 2), datetime(2020, 1, 1, 11)), (date(2020, 1, 1), datetime(2020, 1, 1))],
            [2],
        ),
        (("f",), [(0.1,), (1e-7,), (float("inf"),)], [1, 2]),
    ],
)
def test_the_same_rows_at_any_batch_size(batched, names, keys, expected):
    plan = pick(batched.scan("item"), "id", *names)
    assert [row[0] for row in matching(batched, plan, names, keys)] == expected


def test_keys_go_inside_unions_and_aggregates(batched):
    item = batched.scan("item")
    branches = select(item, k=item["id"], w=item["w"]), select(item, k=item["n"], w=item["w"], distinct=True)
    counts = Aggregate(Union(branches, branches[0].columns), ("k",), {"n": Measure("count", None, INTEGER)})
    assert matching(batched, counts, ("k",), [(1,), (2,), (7,)]) == [(1, 3), (2, 4)]
    assert matching(batched, counts, ("n",), [(3,), (4,), (9,)]) == [(1, 3), (2, 4)]
    by_word = Aggregate(pick(item, "w"), ("w",), counts.measures)
    assert matching(batched, by_word, ("w",), [("a",), ("x",), ("A",)]) == [("A", 1), ("a", 1)]


def test_keys_apply_after_a_limit(batched):
    first = Slice(pick(batched.scan("item"), "id"), (Order("id"),), 2)
    assert not batched.connector.takes_keys(first, ("id",))
    assert batched.bag(pick(Use(first), "id"), {("id",): [(2,), (3,), (4,)]}) == [(2,)]


def test_iris_in_a_column_are_keys(batched):
    item = batched.scan("item")
    link = call("iri", OBJECT, item["link"])
    plan = select(item, holds("not_null", link), id=item["id"], link=link)
    keys = [(IRI("urn:a"),), (IRI("urn:b"),), (IRI("no iri"),)]
    assert matching(batched, plan, ("link",), keys) == [(1, IRI("urn:a"))]


def test_fifty_thousand_keys(source):
    plan = pick(source.scan("many"), "n", "t")
    even = range(0, 100_000, 2)
    expected = [(n, f"k{n:04}") for n in range(0, 10_000, 2)]
    assert source.bag(plan, {("n",): [(n,) for n in even]}) == expected
    assert source.context.requests.total() == 1
    assert source.bag(plan, {("n", "t"): [(n, f"k{n:04}") for n in even]}) == expected


def test_each_batch_is_one_request(source):
    small = Source(source.database.url, batch_size=40)
    assert len(small.rows(pick(small.scan("many"), "n"), {("n",): [(n,) for n in range(100)]})) == 100
    assert small.context.requests.total() == 3
    small.close()
