"""The SQL works wherever the engine puts it, and not only in a select list."""

from decimal import Decimal

import duckdb
import pytest

from mediator import builtins
from mediator.algebra.expressions import Col, const
from mediator.logic.types import ANY
from mediator.logic.values import decode
from tests.support.expressions import leaf

A, B = Col(0, "a.c", ANY), Col(0, "b.c", ANY)


@pytest.fixture(scope="module")
def connection():
    with duckdb.connect() as connection:
        connection.execute("CREATE TABLE a AS SELECT range % 2 AS g, 'i' || range AS c FROM range(5000)")
        connection.execute("CREATE TABLE b AS SELECT unnest(['d1.5', 'f2.0', 'i3', 'sx', NULL]) AS c")
        yield connection


@pytest.fixture(scope="module")
def sql(connection):
    return builtins.DuckSql(connection.cursor)


def call(name, *arguments):
    return builtins.call(name, arguments)


# It needs shared arguments and a Python function: (a + a) / 4 is 1.5, 2 or 3.
MATCH = call("eq", call("div", call("plus", A, A), const(Decimal(4))), B)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT count(*) FROM a, b WHERE {}", 3),
        ("SELECT count(b.c) FROM a LEFT JOIN b ON {}", 3),
        ("SELECT count(*) FROM a ANTI JOIN b ON {}", 4997),
        ("SELECT count(*) FROM b WHERE NOT EXISTS (SELECT 1 FROM a WHERE {})", 2),
    ],
)
def test_in_joins(connection, sql, query, expected):
    assert connection.sql(query.format(sql.expression(MATCH, leaf))).fetchall() == [(expected,)]


def test_in_recursion(connection, sql):
    half, is_large = (sql.expression(call(name, A, const(2)), leaf) for name in ("div", "gt"))
    query = f"WITH RECURSIVE a(c) AS (SELECT 'i10' UNION SELECT {half} FROM a WHERE {is_large}) FROM a"
    assert sorted(decode(each) for (each,) in connection.sql(query).fetchall()) == [1.25, 2.5, 5, 10]


def test_many_candidates_in_a_join_condition(connection, sql):
    test = sql.expression(call("oneOf", call("plus", A, B), *map(const, range(10, 30))), leaf)
    assert connection.sql(f"SELECT count(b.c) FROM a LEFT JOIN b ON {test}").fetchall() == [(40,)]


def test_in_groups(connection, sql):
    measures = [sql.measure(builtins.measure(name, "c", ANY, False), "c", ANY) for name in ("mean", "max")]
    rows = connection.sql(f"SELECT {', '.join(measures)} FROM a GROUP BY g ORDER BY g").fetchall()
    assert rows == [("d2499", "i4998"), ("d2500", "i4999")]


def test_several_results_unnest(connection, sql):
    pieces = sql.expression(call("split", call("concat", A, const(",x")), const(",")), leaf)
    assert connection.sql(f"SELECT count(*) FROM (SELECT unnest({pieces}) FROM a)").fetchall() == [(10000,)]
