"""Values come back unchanged, and those that cannot be read act as NULL everywhere and are reported."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from mediator.algebra.expressions import Param
from mediator.algebra.plans import Aggregate, Measure, Order, Slice, Union
from mediator.logic.types import INSTANT, INTEGER
from tests.support.fragments import Use, holds, pick, select

BIG = "1234567890123456789012345678.9012345678"
MOMENT = datetime(2020, 1, 2, 3, 4, 5, 678901)
# For each database: a column type, a literal, and the value that it stands for.
VALUES = {
    "all": [
        ("BIGINT", "-9223372036854775807", -(2**63) + 1),
        ("DOUBLE PRECISION", "0.001234", 0.001234),
        ("DOUBLE PRECISION", "0.30000000000000004", 0.1 + 0.2),
        ("NUMERIC(10, 2)", "-1.10", Decimal("-1.1")),
        ("CHAR(10)", "'BUILDING'", "BUILDING"),
        ("VARCHAR(10)", "''", ""),
        ("TEXT", f"'{'é😀' * 200}\n '", "é😀" * 200 + "\n "),
        ("DATE", "'1000-01-01'", date(1000, 1, 1)),
        ("TIME", "'23:59:01'", time(23, 59, 1)),
    ],
    "sqlite": [
        ("NUMERIC", "32.38", Decimal("32.38")),
        ("DECIMAL(19, 4)", "1234567890123456789", Decimal(1234567890123456789)),
        ("DATETIME", "'2020-01-02T03:04:05.678901'", MOMENT),
        ("DATETIME", "'2020-01-02'", datetime(2020, 1, 2)),
        ("DATETIME", "'2020-01-02 04:04:05.678901+01:00'", MOMENT.replace(tzinfo=UTC)),
        ("DATETIME", "1577934245", 1577934245),
        ("DATE", "'2020-01-02 03:04'", datetime(2020, 1, 2, 3, 4)),
        ("BOOLEAN", "1", True),
        ("BLOB", "x'00ff'", b"\0\xff"),
        ("", "7", 7),
        ("", "7.5", 7.5),
        ("JSON", "'[1]'", "[1]"),
    ],
    "postgresql": [
        ("NUMERIC(38, 10)", BIG, Decimal(BIG)),
        ("NUMERIC", "100.500", Decimal("100.5")),
        ("REAL", "0.1", 0.1),
        ("BOOLEAN", "true", True),
        ("BYTEA", "'\\x00ff'", b"\0\xff"),
        ("TIMESTAMP", f"'{MOMENT}'", MOMENT),
        ("TIMESTAMPTZ", "'2020-01-02 04:04:05.678901+01'", MOMENT.replace(tzinfo=UTC)),
        ("UUID", "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"),
        ("JSON", "'[1]'", "[1]"),
    ],
    "mariadb": [
        ("DECIMAL(38, 10)", BIG, Decimal(BIG)),
        ("DECIMAL(65, 20)", BIG, Decimal(BIG)),
        ("FLOAT", "0.1", 0.1),
        ("TINYINT(1)", "100", 100),
        ("BIGINT UNSIGNED", str(2**64 - 1), Decimal(2**64 - 1)),
        ("INT(5) ZEROFILL", "7", 7),
        ("BIT(9)", "b'100000001'", 257),
        ("YEAR", "2020", 2020),
        ("ENUM('z', '1')", "'1'", "1"),
        ("VARCHAR(9) CHARACTER SET latin1", "'€ä'", "€ä"),
        ("VARCHAR(9) CHARACTER SET koi8r", "'да'", "да"),
        ("BLOB", "x'00ff'", b"\0\xff"),
        ("DATETIME(6)", f"'{MOMENT}'", MOMENT),
    ],
    "duckdb": [
        ("DECIMAL(38, 10)", BIG, Decimal(BIG)),
        ("FLOAT", "0.1", 0.1),
        ("HUGEINT", str(2**100), Decimal(2**100)),
        ("BOOLEAN", "true", True),
        ("BLOB", "'\\x00\\xff'", b"\0\xff"),
        ("TIMESTAMP_NS", f"'{MOMENT}'", MOMENT),
        ("TIMESTAMPTZ", "'2020-01-02 04:04:05.678901+01'", MOMENT.replace(tzinfo=UTC)),
        ("ENUM('z', '1')", "'1'", "1"),
    ],
}
# A column type, a literal that can be read with its value, and two that cannot.
FAULTS = {
    "sqlite": [
        ("INTEGER", "5", 5, "''", "1.5"),
        ("TEXT", "'a'", "a", "x'61'", "x''"),
        ("NUMERIC(5, 2)", "0.5", Decimal("0.5"), "'n/a'", "1e300"),
        ("DATE", "'2021-02-28'", date(2021, 2, 28), "'2021-02-30'", "'now'"),
        ("DATETIME", "'2021-02-28 01:00'", datetime(2021, 2, 28, 1), "'2021-02-28 25:00:00'", "2459000"),
    ],
    "postgresql": [
        ("NUMERIC", "0.5", Decimal("0.5"), "'NaN'", "'-Infinity'"),
        ("NUMERIC(5, 2)", "0.5", Decimal("0.5"), "'NaN'", "'NaN'"),
        ("DATE", "'2021-02-28'", date(2021, 2, 28), "'infinity'", "'0044-03-15 BC'"),
        ("TIMESTAMP", "'2021-02-28'", datetime(2021, 2, 28), "'-infinity'", "'10000-01-01'"),
        (
            "TIMESTAMPTZ",
            "'2021-02-28 00:00Z'",
            datetime(2021, 2, 28, tzinfo=UTC),
            "'-infinity'",
            "'infinity'",
        ),
        ("TIME", "'01:00'", time(1), "'24:00'", "'24:00'"),
    ],
    "mariadb": [
        ("DATE", "'2021-02-28'", date(2021, 2, 28), "'0000-00-00'", "'2021-00-01'"),
        ("DATETIME", "'2021-02-28'", datetime(2021, 2, 28), "'0000-00-00'", "'0000-01-01'"),
        ("TIME", "'01:00'", time(1), "'-01:00'", "'100:00'"),
    ],
    "duckdb": [
        ("DATE", "'2021-02-28'", date(2021, 2, 28), "'infinity'", "'10000-01-01'"),
        ("TIMESTAMP", "'2021-02-28'", datetime(2021, 2, 28), "'-infinity'", "'infinity'"),
    ],
}


def table_of(types, rows, copies=1):
    """The script for a table `t` with an `id`, and its other columns' names."""
    names = [f"c{index}" for index in range(len(types))]
    columns = ", ".join(f"{name} {of}" for name, of in zip(names, types, strict=True))
    values = ", ".join(f"({id}, {', '.join(row)})" for id, row in enumerate(rows * copies))
    return f"CREATE TABLE t (id INTEGER PRIMARY KEY, {columns}); INSERT INTO t VALUES {values}", names


def test_values_come_back_unchanged_and_can_be_looked_up(database, describe):
    types, literals, values = zip(*VALUES["all"], *VALUES[database.kind], strict=True)
    script, names = table_of(types, [literals, ["NULL"] * len(types)], copies=700)
    database.run(script)
    source = describe(database)
    table = source.scan("t")
    whole = [(id, *(values if id % 2 == 0 else [None] * len(values))) for id in range(1400)]
    # Few rows, many rows and a large transfer each have their own way into Arrow.
    assert source.bag(pick(table, "id", *names, where=[holds("lt", table["id"], 2)])) == whole[:2]
    assert source.bag(pick(table, "id", *names)) == whole
    assert source.bag(pick(table, "id", *names), estimate=1e6) == whole
    assert source.context.warnings == []
    for name, value in zip(names, values, strict=True):
        first = pick(table, name, where=[holds("lt", table["id"], 2)])
        equal = pick(table, name, where=[holds("eq", table[name], value)], distinct=True)
        assert source.rows(equal) == [(value,)], name
        assert source.rows(first, {(name,): [(value,)]}) == [(value,)], name
        other = {str: "中", bytes: b"", bool: False, int: 3, float: 3.0, Decimal: Decimal(3)}.get(type(value))
        if other is not None:
            assert source.rows(first, {(name,): [(other,), (value,)]}) == [(value,)], name
            assert source.rows(pick(table, name, where=[holds("eq", table[name], other)])) == [], name


def test_what_cannot_be_read_acts_as_null_and_is_reported(database, describe):
    types, good, values, *bad = zip(*FAULTS[database.kind], strict=True)
    script, names = table_of(types, [good, *bad, ["NULL"] * len(types)], copies=10)
    database.run(script)
    source = describe(database)
    table, other = source.scan("t"), source.scan("t")
    for name, value in zip(names, values, strict=True):
        column, warning = table[name], f"source `db`: 20 values of `t.{name}` could not be read"
        present = holds("not_null", column)
        for estimate in (None, 1e6):
            assert source.bag(pick(table, name), estimate=estimate) == [(None,)] * 30 + [(value,)] * 10
            assert source.context.warnings == [warning]
        assert source.rows(pick(table, name, where=[present])) == [(value,)] * 10
        assert source.context.warnings == [warning]
        assert source.bag(pick(table, name, distinct=True)) == [(None,), (value,)]
        assert source.context.warnings == [warning]
        once = pick(table, name, where=[present], distinct=True)
        assert source.rows(once) == [(value,)]
        assert f"`t.{name}` could not be read" in source.context.warnings[0]
        assert source.rows(Slice(once, (Order(name),))) == [(value,)]
        assert source.context.warnings == [warning]
        nothing = select(table, holds("eq", table["id"], 3), **{name: column})
        assert source.bag(pick(Use(Union((once, nothing), once.columns)), name, distinct=True)) == [
            (None,),
            (value,),
        ]
        assert source.context.warnings == [warning]

        assert len(source.rows(pick(table, "id", where=[present]))) == 10
        for function in ("ne", "lt", "gt"):
            assert source.rows(pick(table, "id", where=[holds(function, column, value)])) == []
        assert (
            len(source.rows(pick(table, "id", where=[holds("not_true", holds("ge", column, value))]))) == 30
        )
        assert len(source.rows(select([table, other], holds("eq", column, other[name])))) == 100
        assert source.rows(Slice(pick(table, name, where=[present]), (Order(name),), 1)) == [(value,)]
        measures = {"n": Measure("count", name, INTEGER), "max": Measure("max", name, column.type)}
        assert source.rows(Aggregate(pick(table, name), (), measures)) == [(10, value)]


def test_not_null_does_not_promise_a_readable_value(new_database, describe):
    script = """CREATE TABLE t (k INT PRIMARY KEY NOT NULL, n INTEGER NOT NULL);
        INSERT INTO t VALUES (1, ''), ('', 2), (3, 3)"""
    source = describe(new_database("sqlite", script))
    assert [column.nullable for column in source.tables["t"].columns] == [False, True]
    assert source.bag(pick(source.scan("t"), "k", "n")) == [(1, None), (3, 3)]
    assert len(source.context.warnings) == 2
    assert source.bag(pick(source.scan("t"), "n")) == [(None,), (3,)]


def test_broken_text_in_sqlite_is_one_fault(new_database, describe):
    script = """CREATE TABLE t AS WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT n + 1 FROM r WHERE n < 3000)
        SELECT CAST(CASE n WHEN 2000 THEN x'ff' ELSE n END AS TEXT) AS s FROM r"""
    source = describe(new_database("sqlite", script))
    assert source.rows(pick(source.scan("t"), "s")) == [
        (None if n == 2000 else str(n),) for n in range(1, 3001)
    ]
    assert source.context.warnings == ["source `db`: 1 value of `t.s` could not be read"]


@pytest.mark.parametrize("engine", ["postgresql", "mariadb"])
def test_padding_is_no_part_of_a_value(engine, new_database, describe):
    script = (
        "CREATE TABLE t (c CHAR(10), v VARCHAR(10)); INSERT INTO t VALUES ('ABC', 'ABC '), ('ABC ', 'ABC')"
    )
    source = describe(new_database(engine, script))
    table = source.scan("t")
    assert source.bag(pick(table, "c", "v", distinct=True)) == [("ABC", "ABC"), ("ABC", "ABC ")]
    for test, count in [
        (("eq", "ABC "), 0),
        (("ne", "ABC "), 2),
        (("lt", "ABC "), 2),
        (("endsWith", "C"), 2),
        (("eq", table["v"]), 1),
    ]:
        assert len(source.rows(select(table, holds(test[0], table["c"], test[1])))) == count, test


def test_long_values_in_a_large_mariadb_result(new_database, describe):
    lengths = {1500: 251, 1600: 70_000, 1700: 0}
    cases = " ".join(f"WHEN {n} THEN {length}" for n, length in lengths.items())
    text = f"repeat('x', CASE seq {cases} ELSE 250 END)"
    script = f"CREATE TABLE t AS SELECT seq + 0.0 AS n, {text} AS s FROM seq_1_to_20000"
    source = describe(new_database("mariadb", script))
    assert source.bag(pick(source.scan("t"), "n", "s")) == [
        (n, "x" * lengths.get(n, 250)) for n in range(1, 20_001)
    ]


# Berlin's clocks went from 02:00 to 03:00 on 28 March 2021, and from 03:00 back to 02:00 on 31 October.
CLOCKS = {
    "2021-01-15 12:00:00": "2021-01-15 11:00",
    "2021-03-28 01:59:00": "2021-03-28 00:59",
    "2021-03-28 02:30:00": "2021-03-28 01:00",
    "2021-03-28 03:10:00": "2021-03-28 01:10",
    "2021-10-31 02:30:00": "2021-10-31 00:30",
    "2021-10-31 03:00:00": "2021-10-31 02:00",
    "2050-07-01 12:00:00": "2050-07-01 10:00",
}


def test_zoneless_timestamps_are_instants_in_the_declared_zone(database, describe):
    script, _ = table_of(
        ["DATETIME" if database.kind == "mariadb" else "TIMESTAMP"], [[f"'{clock}'"] for clock in CLOCKS]
    )
    database.run(script)
    source = describe(database, timezone="Europe/Berlin")
    table = source.scan("t")
    instants = [datetime.fromisoformat(text + "Z") for text in CLOCKS.values()]
    assert source.bag(pick(table, "id", "c0")) == list(enumerate(instants))
    assert source.rows(Aggregate(pick(table, "c0"), (), {"m": Measure("min", "c0", INSTANT)})) == [
        (instants[0],)
    ]
    for function, test in {
        "eq": "__eq__",
        "ne": "__ne__",
        "lt": "__lt__",
        "le": "__le__",
        "gt": "__gt__",
    }.items():
        plan = pick(table, "id", where=[holds(function, table["c0"], Param("at", INSTANT))])
        for at in [*instants, datetime(2021, 10, 31, 1, 15, tzinfo=UTC)]:
            assert source.bag(plan, at=at) == [
                (id,) for id, each in enumerate(instants) if getattr(each, test)(at)
            ]
    for noon in (
        datetime(2021, 1, 15, 12, tzinfo=zone) for zone in (timezone(timedelta(hours=1)), ZoneInfo("CET"))
    ):
        assert source.rows(pick(table, "id", where=[holds("eq", table["c0"], noon)])) == [(0,)]
    assert "time zone" in source.connector.refusal(pick(table, "c0", distinct=True))
