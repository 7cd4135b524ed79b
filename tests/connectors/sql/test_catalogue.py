import uuid

import pytest
from sqlalchemy.engine import make_url

from mediator.algebra.plans import Aggregate, Measure, Slice
from mediator.algebra.schema import ForeignKey
from mediator.connectors.context import Context
from mediator.logic.errors import ModelError
from mediator.logic.types import INTEGER, STRING
from tests.support.fragments import Source, holds, pick, select
from tests.support.suites import suite

SHOP = """
CREATE TABLE "Order Details" ("key" INTEGER NOT NULL, "order" INTEGER NOT NULL, "客户" VARCHAR(9),
  "100% {0} ?:x" INTEGER, PRIMARY KEY ("order", "key"), UNIQUE ("客户"));
CREATE TABLE part (id INTEGER PRIMARY KEY, whole INTEGER, o INTEGER, k INTEGER,
  FOREIGN KEY (whole) REFERENCES part (id), FOREIGN KEY (o, k) REFERENCES "Order Details" ("order", "key"));
CREATE VIEW roots AS SELECT id, o FROM part WHERE whole IS NULL;
INSERT INTO "Order Details" VALUES (1, 2, '张', 3);
INSERT INTO part VALUES (7, NULL, 2, 1)
"""


def test_tables_views_keys_and_odd_names(database, describe):
    database.run(SHOP)
    source = describe(database)
    assert list(source.tables) == ["Order Details", "part", "roots"]
    assert source.context.warnings == []
    details, part, roots = source.tables.values()
    assert (details.primary_key, details.unique) == (("order", "key"), (("客户",),))
    enforced = database.kind != "sqlite"
    assert part.foreign_keys == (
        ForeignKey(("o", "k"), "Order Details", ("order", "key"), enforced),
        ForeignKey(("whole",), "part", ("id",), enforced),
    )
    assert (part.is_view, roots.is_view, roots.primary_key) == (False, True, ())
    table = source.scan("Order Details")
    names = [column.name for column in details.columns]
    assert source.rows(pick(table, *names, where=[holds("eq", table[names[3]], 3)])) == [(1, 2, "张", 3)]
    assert source.rows(pick(source.scan("roots"), "#row", "id")) == [(1, 7)]


def test_include_and_exclude_drop_foreign_keys_that_lead_nowhere(new_database, describe):
    tables = describe(new_database("sqlite", SHOP), include=["*r*"], exclude=["Order*"]).tables
    assert list(tables) == ["part", "roots"]
    assert [key.target for key in tables["part"].foreign_keys] == ["part"]


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_partial_and_expression_indexes_are_no_keys(engine, new_database, describe):
    script = """CREATE TABLE t (a INTEGER, b TEXT, c INTEGER);
        CREATE UNIQUE INDEX i ON t (a) WHERE c > 0;
        CREATE UNIQUE INDEX j ON t (a, lower(b)); CREATE UNIQUE INDEX k ON t (c, b);
        CREATE INDEX l ON t (b)"""
    assert describe(new_database(engine, script)).tables["t"].unique == (("c", "b"),)


def test_sqlite_primary_key_with_null_and_a_broken_view(new_database, describe):
    script = """CREATE TABLE t (k TEXT PRIMARY KEY); INSERT INTO t VALUES (NULL), (NULL);
        CREATE TABLE u (k TEXT REFERENCES T(K)); CREATE VIEW broken AS SELECT * FROM gone"""
    source = describe(new_database("sqlite", script))
    assert source.context.warnings == ["source `db`: `broken` is left out: no such table: main.gone"]
    assert (source.tables["t"].primary_key, source.tables["t"].unique) == ((), (("k",),))
    assert source.tables["u"].foreign_keys == (ForeignKey(("k",), "t", ("k",), False),)


def test_postgresql_schemas_comments_domains_and_privileges(new_database):
    role = f"reader_{uuid.uuid4().hex[:8]}"
    database = new_database(
        "postgresql",
        f"""CREATE SCHEMA "Sales.EU"; SET search_path = "Sales.EU"; CREATE DOMAIN price AS NUMERIC(6, 2);
        CREATE TABLE a (id INTEGER PRIMARY KEY, p price, at POINT); CREATE TABLE secret (x INTEGER);
        CREATE TABLE b (a INTEGER); ALTER TABLE b ADD FOREIGN KEY (a) REFERENCES a NOT VALID;
        COMMENT ON TABLE a IS 'Things'; COMMENT ON COLUMN a.p IS 'Net';
        INSERT INTO a VALUES (1, 2.5, '(1,2)');
        CREATE ROLE {role} LOGIN; GRANT USAGE ON SCHEMA "Sales.EU" TO {role};
        GRANT SELECT ON a, b TO {role}""",
    )
    source = Source(make_url(database.url).set(username=role).render_as_string(), schema="Sales.EU")
    assert source.context.warnings == [
        "source `db`: `secret` is left out: it cannot be read with this login",
        "source `db`: `a.at` is read as text: its type, point, is not known",
    ]
    a, b = source.tables.values()
    assert (a.comment, a.by_name["p"].comment, a.by_name["p"].type.scale) == ("Things", "Net", 2)
    assert not b.foreign_keys[0].enforced
    assert source.rows(pick(source.scan("a"), "p", "at")) == [(2.5, "(1,2)")]
    source.close()


def test_mariadb_comments_unknown_types_and_loose_foreign_keys(new_database, describe):
    script = """CREATE TABLE a (k VARCHAR(9) PRIMARY KEY COMMENT 'Code', at POINT) COMMENT 'Things';
        CREATE TABLE b (k VARCHAR(9), FOREIGN KEY (k) REFERENCES a (k));
        CREATE TABLE gone (x INT); CREATE VIEW broken AS SELECT x FROM gone; DROP TABLE gone"""
    source = describe(new_database("mariadb", script))
    assert source.context.warnings == [
        "source `db`: `broken` is left out: its columns cannot be listed",
        "source `db`: `a.at` is left out: its type, point, is not known",
    ]
    a, b = source.tables.values()
    assert (a.comment, a.columns[0].comment, b.foreign_keys[0].enforced) == ("Things", "Code", False)


def test_declared_keys(new_database, describe):
    database = new_database("sqlite", SHOP)
    keys = {
        "roots": {"primary_key": ["id"], "unique": [["o"]]},
        "part": {"foreign_keys": [{"columns": ["whole"], "target": "roots"}]},
    }
    tables = describe(database, tables=keys).tables
    assert (tables["roots"].primary_key, tables["roots"].unique) == (("id",), (("o",),))
    assert ForeignKey(("whole",), "roots", ("id",)) in tables["part"].foreign_keys
    for wrong, words in [
        ({"root": {}}, "did you mean `roots`"),
        ({"roots": {"primary_key": ["idd"]}}, "did you mean `id`"),
        ({"part": {"foreign_keys": [{"columns": ["o"], "target": "roots"}]}}, "target_columns"),
    ]:
        with pytest.raises(ModelError, match=words):
            describe(database, tables=wrong)


@pytest.mark.parametrize("engine", ["postgresql", "odbc-postgresql"])
def test_an_unknown_database_gets_only_what_is_safe(engine, new_database, describe):
    source = describe(new_database(engine, SHOP), dialect="generic", batch_size=2)
    details, part = source.scan("Order Details"), source.scan("part")
    assert source.tables["Order Details"].primary_key == ("order", "key")
    assert (
        ForeignKey(("o", "k"), "Order Details", ("order", "key"), False) in source.tables["part"].foreign_keys
    )
    join = select(
        [details, part], holds("eq", details["key"], part["k"]), id=part["id"], name=details["客户"]
    )
    assert join.columns == {"id": INTEGER, "name": STRING}
    assert source.rows(join, {("name",): [("张",), ("a",), ("b",)]}) == [(7, "张")]
    assert source.rows(Aggregate(join, ("id",), {"n": Measure("count", None, INTEGER)})) == [(7, 1)]
    assert "code point" in source.connector.refusal(pick(details, "客户", distinct=True))
    assert "limits" in source.connector.refusal(Slice(join, limit=1))


@pytest.mark.parametrize("analysed", [False, True])
def test_statistics(database, describe, analysed):
    rows = ", ".join(f"({n}, {n % 7})" for n in range(3000))
    database.run(f"CREATE TABLE t (id INTEGER PRIMARY KEY, g INTEGER); INSERT INTO t VALUES {rows}")
    database.run("CREATE TABLE few (n INTEGER); INSERT INTO few VALUES (4), (9), (NULL)")
    if analysed:
        database.run("ANALYZE TABLE t" if database.kind == "mariadb" else "CREATE INDEX i ON t (g); ANALYZE")
    source, context = describe(database), Context()
    large, few = (source.connector.statistics(source.scan(name).input.plan, context) for name in ("t", "few"))
    assert large.rows == pytest.approx(3000, rel=0.7)
    assert (large.distinct["id"], large.distinct["g"]) == (
        pytest.approx(large.rows, rel=0.7),
        pytest.approx(7, rel=0.1),
    )
    assert (few.rows, few.ranges) == (3, {"n": (4, 9)})
    assert not context.requests


@pytest.mark.parametrize(
    ("name", "engine", "table", "amount"),
    [
        ("chinook", "sqlite", "Invoice", "Total"),
        ("northwind", "sqlite", "Orders", "Freight"),
        ("northwind", "postgresql", "orders", "freight"),
    ],
)
def test_public_databases_are_read_whole(name, engine, table, amount, new_database, describe):
    database = new_database(engine, (suite("databases") / name / f"{engine}.sql").read_text("utf-8-sig"))
    source = describe(database)
    warnings = source.context.warnings
    for each, relation in source.tables.items():
        assert [(len(source.rows(source.scan(each).input.plan)),)] == database.rows(
            f'SELECT count(*) FROM "{relation.name}"'
        )
        warnings += source.context.warnings
    assert warnings == []
    amounts = sorted(float(value) for (value,) in source.rows(pick(source.scan(table), amount)))
    assert amounts == sorted(value for (value,) in database.rows(f"SELECT {amount} FROM {table}"))
