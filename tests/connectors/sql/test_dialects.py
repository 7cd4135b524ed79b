"""The databases that no test can reach: their statements parse, and keep to their documented limits."""

import re
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pytest
import sqlglot

from mediator.algebra.plans import (
    Aggregate,
    Definition,
    Derived,
    Fixpoint,
    Measure,
    Order,
    Scan,
    Slice,
    Union,
)
from mediator.algebra.schema import Column, Relation
from mediator.connectors.context import Context
from mediator.connectors.sql import SqlConnector
from mediator.connectors.sql.drivers.base import Link
from mediator.connectors.sql.drivers.odbc import OdbcDriver
from mediator.logic.types import DATETIME, INTEGER, STRING, decimal_type
from tests.support.fragments import Use, holds, pick, select

# By our name: sqlglot's (it has none for Db2, whose SQL is standard), and the types of short and long text.
DIALECTS = {
    "mssql": ("tsql", "NVARCHAR(20) COLLATE Latin1_General_CI_AS", "NTEXT"),
    "oracle": ("oracle", "VARCHAR2(20 CHAR); as varchar", "CLOB"),
    "db2": (None, "VARCHAR(20)", "CLOB"),
    "trino": ("trino", "varchar(20)", "varchar"),
}


class Offline:
    def __init__(self, dialect):
        settings = SqlConnector.settings_type(kind="sql", url="Driver=none", dialect=dialect, max_parallel=1)
        self.dialect, self.connector = dialect, SqlConnector("db", settings, Path())
        _, short, long = DIALECTS[dialect]
        columns = (
            Column("id", INTEGER, False, "NUMBER(9, 0)" if dialect == "oracle" else "INTEGER"),
            Column("name", STRING, True, short),
            Column("notes", STRING, True, long),
            Column("price", decimal_type(2, 8), True, "DECIMAL(10, 2)"),
            Column("at", DATETIME, True, "DATETIME2" if dialect == "mssql" else "TIMESTAMP"),
        )
        self.relation = Relation("Order Details", columns, namespace="sales")

    def scan(self):
        return Use(Scan("db", self.relation))

    def sql(self, plan):
        assert self.connector.refusal(plan) is None
        text = " ".join(self.connector.prepare(plan, ()).text.partition("\n-- ")[0].split())
        sqlglot.parse_one(text, read=DIALECTS[self.dialect][0])
        return text


@pytest.fixture(params=DIALECTS)
def offline(request):
    return Offline(request.param)


def test_statements_parse(offline):
    a, b = offline.scan(), offline.scan()
    same = holds("eq", a["name"], b["name"])
    names = pick(a, "id", "name", where=[holds("oneOf", a["name"], "x", "y")])
    measures = {"n": Measure("count", None, INTEGER), "sum": Measure("sum", "price", decimal_type(2, 36))}
    for plan in [
        pick(a, "#row", "id", "name", "notes", "price", "at"),
        select(
            [a, b.joined("LEFT", same)], holds("gt", a["at"], datetime(2020, 1, 1, tzinfo=UTC)), id=b["id"]
        ),
        select([a, b.joined("ANTI", same)], cheap=holds("lt", a["price"], 1), distinct=True),
        select([a], holds("not_true", holds("ne", a["name"], "x"))),
        select([], one=1),
        Union((names, names), names.columns),
        Aggregate(pick(a, "name", "price"), ("name",), measures),
        Slice(pick(a, "id", "name", distinct=True), (Order("id", True),), 5, 10),
        Slice(pick(a, "id"), (), 5),
    ]:
        assert "LIMIT" not in offline.sql(plan)


def test_recursion_without_duplicate_removal_stays_local(offline):
    definition = Definition("r", {"id": INTEGER}, (pick(offline.scan(), "id"),))
    assert "cycles" in offline.connector.refusal(Derived(Fixpoint((definition,)), "r"))


def test_sql_server_sorts_a_subquery_only_to_cut_it():
    server = Offline("mssql")
    ids, order = pick(server.scan(), "id"), (Order("id"),)
    assert "ORDER BY" not in server.sql(pick(Use(Slice(ids, order)), "id"))
    assert re.search(r"\(SELECT TOP 3 .* ORDER BY t1.id\)", server.sql(pick(Use(Slice(ids, order, 3)), "id")))
    assert "ORDER BY (SELECT NULL) OFFSET" in server.sql(Slice(ids, (), None, 3))


def test_sql_server_keeps_the_index_and_tells_padding_apart():
    server = Offline("mssql")
    table = server.scan()
    text = server.sql(pick(table, "name", where=[holds("eq", table["name"], "ABC ")], distinct=True))
    where, groups = text.partition("WHERE")[2].split("GROUP BY")
    assert "t1.name = ?" in where and all("BIN2" in part and "DATALENGTH" in part for part in (where, groups))
    assert "code point" in server.connector.refusal(Slice(pick(table, "name"), (Order("name"),)))


@pytest.mark.parametrize("dialect", ["oracle", "db2"])
def test_large_objects_are_only_fetched(dialect):
    offline = Offline(dialect)
    table = offline.scan()
    for plan in (pick(table, "notes", distinct=True), select(table, holds("eq", table["notes"], "x"))):
        assert "only fetch `Order Details.notes`" in offline.connector.refusal(plan)
    assert not offline.connector.takes_keys(pick(table, "notes"), ("notes",))


def test_oracle_has_no_empty_text_and_short_lists():
    oracle = Offline("oracle")
    table = oracle.scan()
    assert oracle.connector.refusal(select(table, holds("ne", table["name"], "")))
    lists = re.findall(r"IN \((.*?)\)", oracle.sql(select(table, holds("oneOf", table["id"], *range(2500)))))
    assert [each.count("?") for each in lists] == [1000, 1000, 500]


def test_sql_server_refuses_too_many_constants():
    server = Offline("mssql")
    table = server.scan()
    assert "parameters" in server.connector.refusal(select(table, holds("oneOf", table["id"], *range(2200))))


@pytest.mark.parametrize("names", [("id",), ("id", "name")])
def test_keys_are_batched_within_the_limits(offline, names, monkeypatch):
    requests = []

    class Recording(Link):
        def chunks(self, sql, values):
            requests.append((sql, values))
            yield []

    monkeypatch.setattr(OdbcDriver, "connect", lambda *_: Recording(None))
    branch = pick(offline.scan(), "id", "name")
    prepared = offline.connector.prepare(Union((branch,) * 3, branch.columns), names)
    keys = pa.table({"id": range(50_000), "name": ["x"] * 50_000}).select(names)
    assert list(prepared.run(keys, Context())) == []
    assert {value for _, values in requests for value in values} - {"x", None} == set(range(50_000))
    for sql, values in dict(requests).items():
        assert sql.count("?") == len(values) <= (2100 if offline.dialect == "mssql" else 32_767)
        assert all(each.count("?") <= 1000 for each in re.findall(r"IN \((.*?)\)(?: UNION|$)", sql))
