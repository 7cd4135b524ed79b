"""Each function gives in the database what it gives in the local engine, or is refused."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import cache

import duckdb
import pyarrow as pa
import pytest

from mediator import builtins
from mediator.algebra.arrow import to_batch, to_rows
from mediator.algebra.expressions import Call, Col, Const, Param, const
from mediator.logic.errors import SourceError
from mediator.logic.types import INTEGER, STRING, decimal_type
from mediator.logic.values import IRI
from tests.support.fragments import holds, pick, select, source_fixture

COLUMNS = ("id", "i", "j", "p", "q", "n", "f", "s", "t", "d", "m", "c")


def script(database):
    moment = "DATETIME(6)" if database.kind == "mariadb" else "TIMESTAMP"
    clock = "TIME(6)" if database.kind == "mariadb" else "TIME"
    free = {"mariadb": "DECIMAL(50, 20)", "duckdb": "DECIMAL(38, 20)"}.get(database.kind, "NUMERIC")
    return f"""
    CREATE TABLE v (id INTEGER PRIMARY KEY, i INTEGER, j BIGINT, p NUMERIC(12, 2), q NUMERIC(14, 10),
      n {free}, f DOUBLE PRECISION, s {database.case_insensitive_text},
      t VARCHAR(40), d DATE, m {moment}, c {clock});
    INSERT INTO v VALUES
      (1, 7, 2, 2400000.0, 0.95, 1.5, 0.001234, '100% a_b', '0% a_',
        '2024-02-29', '2024-02-29 23:30:00.5', '10:00:00'),
      (2, -7, 2, -0.05, 0.0000000001, 7, -2.5, 'Köln😀x', 'köln',
        '0001-01-01', '1999-12-31 00:00:00', '00:00:00.25'),
      (3, 2147483647, 0, 0, 0, 0, 0, '', '', '9999-12-31', '2024-03-01 00:30:00.5', '23:59:59'),
      (4, 2, -3, 2.00, -0.6666666665, 0.1, 2, '-12', '012',
        '2000-01-02', '2000-01-02 00:00:00', '10:00:00.000001'),
      (5, 0, 5, 1.01, 1.01, -1.01, 1e100, 'it''s \\ !', 'urn:a', NULL, NULL, NULL),
      (6, 1, 3, 1, 3, 1, 1, '9223372036854775808', 'http://a/b c', NULL, NULL, NULL),
      (7, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)
    """


source = source_fixture(script)

# A word that is a column's name stands for the column.
CASES = [
    *(
        (name, *pair)
        for name in ("plus", "minus", "mult", "div", "mod")
        for pair in ("ij", "ii", "pq", "pi", "qq", "np", "fi", "pf")
    ),
    *((name, column) for name in ("neg", "abs") for column in "ipfn"),
    *(
        (name, *pair)
        for name in ("eq", "ne", "lt", "ge")
        for pair in ("ij", "pi", "pq", "if", "pf", "ni", "nf", "st", "ts")
    ),
    ("mult", ("minus", 1, "q"), ("plus", Decimal("0.5"), "p")),
    ("div", 2, 3),
    ("eq", "p", Decimal("1.01")),
    ("lt", "p", Decimal("1.011")),
    ("gt", "p", Decimal("-1000000000000000.5")),
    ("eq", "n", Decimal("0.1")),
    ("gt", "p", Decimal("1.009999999999999999")),
    ("oneOf", "p", Decimal("2"), Decimal("1.011")),
    ("le", "i", Decimal("1.5")),
    ("eq", "f", 0.001234),
    ("lt", "d", date(2000, 1, 3)),
    ("eq", "m", datetime(2024, 2, 29, 23, 30, 0, 500000)),
    ("eq", "m", datetime(2024, 3, 1, 0, 30, 0, 500000, timezone(timedelta(hours=1)))),
    ("gt", "m", datetime(2000, 1, 2, tzinfo=UTC)),
    ("gt", "c", time(10)),
    ("eq", "a", "A"),
    ("lt", "a", "B"),
    ("oneOf", "i", 7, 2, Decimal("1.0")),
    ("oneOf", "s", "-12", "", "KÖLN😀X"),
    *(
        (name, "s", part)
        for name in ("contains", "startsWith", "endsWith")
        for part in ("t", "%", "_", "", "'s \\", "!", "K", "k", "X")
    ),
    ("contains", "xKölnx", "t"),
    ("concat", "s", "-", "i", "t"),
    ("concat", "d", "s"),
    ("length", "s"),
    ("substring", "s", "i"),
    ("substring", "s", 4, 5),
    ("substring", "s", "i", "j"),
    ("substring", "s", 0, 2**40),
    *((name, column) for name in ("year", "month", "day") for column in "dm"),
    ("text", "j"),
    ("iri", "t"),
    ("eq", ("iri", "t"), IRI("urn:a")),
    ("eq", ("iri", "t"), ("iri", "t")),
    ("coalesce", "s", "t", "none"),
    ("coalesce", "p", Decimal("0.125")),
    ("if", ("gt", "i", 1), "s", "low"),
    ("if", ("gt", "i", 1), "i", "s"),
    ("not", ("or", ("gt", "i", 1), ("lt", "d", date(2001, 1, 1)))),
    ("not_true", ("and", ("gt", "i", 0), ("lt", "d", date(2001, 1, 1)))),
    ("not_null", ("mod", "i", "j")),
    ("eq", ("gt", "i", 1), ("gt", "j", 1)),
]
# What each database must take; beyond these, a refusal is allowed.
INEXACT = {"sqlite": {"mult", "div", "plus", "minus", "mod", "neg", "abs"}, "duckdb": {"mult", "div"}}


def expression(case, table):
    if isinstance(case, tuple):
        return builtins.call(case[0], [expression(each, table) for each in case[1:]])
    return table[case] if case in COLUMNS else const(case)


@cache
def local_engine():
    connection = duckdb.connect()
    return connection, builtins.DuckSql(lambda: connection)


@cache
def computed_locally(case, rows, typed_names):
    connection, writer = local_engine()
    columns = dict(typed_names)
    expr = expression(case, {name: Col(0, name, of) for name, of in typed_names})
    sql = writer.expression(expr, lambda column: column.name)
    connection.register("v", pa.table(to_batch(rows, columns)))
    return to_rows(
        connection.sql(f"SELECT id, {sql} FROM v ORDER BY id").to_arrow_table(),
        {"id": INTEGER, "x": expr.type},
    )


def test_functions_mean_what_they_mean_locally(source):
    table = source.scan("v")
    everything = pick(table, *COLUMNS)
    rows, wrong, refused = source.bag(everything), {}, set()
    for case in CASES:
        expr = expression(case, table)
        plan = select(table, id=table["id"], x=expr)
        if source.connector.refusal(plan):
            refused.add(case)
            continue
        expected = computed_locally(case, tuple(rows), tuple(everything.columns.items()))
        if (found := source.bag(plan)) != expected:
            wrong[case] = [pair for pair in zip(found, expected, strict=True) if pair[0] != pair[1]]
        if isinstance(expected[0][1], bool):
            kept = source.bag(pick(table, "id", where=[expr]))
            if kept != [(id,) for id, truth in expected if truth]:
                wrong["where", case] = kept
    assert wrong == {}
    allowed = INEXACT.get(source.database.kind, set())
    assert {
        case for case in refused if case[0] not in allowed and not (case[0] == "mod" and "f" in case)
    } == set()


def test_division_by_hand(source):
    table = source.scan("v")
    plan = select(
        table, a=expression(("div", "p", "q"), table), b=expression(("div", "i", "j"), table), id=table["id"]
    )
    if source.database.kind in INEXACT:
        assert source.connector.refusal(plan)
        return
    found = {id: (a, b) for a, b, id in source.rows(plan)}
    assert found[1] == (Decimal("2526315.789473684210526316"), Decimal("3.5"))
    assert found[3] == (None, None)
    assert found[4][1] == Decimal("-0.666666666666666667")


def test_only_canonical_text_reads_as_an_integer(source):
    table = source.scan("v")
    for column, expected in (("s", [(4, -12)]), ("t", [])):
        number = Call("from_text", (table[column],), INTEGER)
        assert source.rows(select(table, holds("not_null", number), id=table["id"], n=number)) == expected
    by_text = pick(
        table, "id", where=[holds("eq", table["id"], Call("from_text", (Param("text", STRING),), INTEGER))]
    )
    assert [source.rows(by_text, text=text) for text in ("2", "02", "x", None)] == [[(2,)], [], [], []]


@pytest.mark.parametrize("case", [("mult", "j", 2**62), ("minus", ("plus", "j", 2**63 - 1), 2**62)])
def test_integer_overflow_is_an_error(source, case):
    table = source.scan("v")
    with pytest.raises(SourceError, match=r"(?i)overflow|out of range"):
        source.rows(select(table, x=expression(case, table)))


@pytest.mark.parametrize("scale", [18, None])
def test_decimal_parameters_compare_exactly(source, scale):
    table = source.scan("v")
    plan = pick(table, "id", where=[holds("ge", table["p"], Param("least", decimal_type(scale)))])
    assert source.bag(plan, least=Decimal("1.01")) == [(1,), (4,), (5,)]
    assert source.bag(plan, least=Decimal("1.010000000000000001")) == [(1,), (4,)]


def test_parameters_are_values_and_may_be_null(source):
    table = source.scan("v")
    plan = pick(table, "id", where=[holds("eq", table["s"], Param("s", STRING))])
    for estimate in (None, 1e9):
        assert source.rows(plan, estimate=estimate, s="it's \\ !") == [(5,)]
        assert source.rows(plan, estimate=estimate, s="' OR '%s' <> '") == []
        assert source.rows(plan, estimate=estimate, s=None) == []
    assert source.rows(pick(table, "id", where=[holds("ne", table["s"], Const(None, STRING))])) == []
