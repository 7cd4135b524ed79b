"""Logical tables: what is seen through, what goes to the database as it is, and the SQL that results."""

import json
import shutil
import time

import pytest

import mediator
from mediator.logic.errors import ModelError, SourceError
from tests.support.databases import fresh_database
from tests.support.r2rml import EX, PREFIXES, workspace
from tests.support.workspaces import command_line

SHOP = """
CREATE TABLE teams (id INTEGER PRIMARY KEY, title VARCHAR(20) NOT NULL);
CREATE TABLE people (
    id INTEGER PRIMARY KEY, name VARCHAR(20), age INTEGER, score DOUBLE PRECISION, pay DECIMAL(8, 2),
    born DATE, link VARCHAR(40) UNIQUE, team INTEGER REFERENCES teams (id));
INSERT INTO teams VALUES (1, 'Red'), (2, 'Blue');
INSERT INTO people VALUES (1, 'Ada', 36, 1.5, 10.50, '1990-01-31', 'urn:p:1', 1),
    (2, 'ada', 17, 20, 7.25, NULL, 'urn:p:2', 2), (3, '5% :x {y}?', NULL, NULL, NULL, NULL, NULL, NULL);
"""
PERSON = f'rr:template "{EX}person/{{id}}"'


def triples_map(table, *columns, subject=PERSON, name="T", more=""):
    logical = f"rr:{'sqlQuery' if ' ' in table else 'tableName'} {json.dumps(table)}"
    properties = "".join(
        f'; rr:predicateObjectMap [ rr:predicate ex:{name} ; rr:objectMap [ rr:column "{name}" {rest} ] ]\n'
        for name, _, rest in (each.partition(" ") for each in columns)
    )
    parts = f"rr:logicalTable [ {logical} ] ; rr:subjectMap [ {subject} ] {properties}{more}"
    return f"{PREFIXES}<#{name}> {parts}.\n"


def sent(m, query):
    """The rows, and the one statement that gave them."""
    result = m.query(query)
    rows = set(result)
    plan = str(m.explain(query))
    assert "request 1 to" in plan and "request 2 to" not in plan, plan
    return rows, plan


@pytest.fixture(scope="module")
def postgresql():
    other = """CREATE SCHEMA hr; CREATE TABLE hr."Staff" (id INTEGER PRIMARY KEY, a TEXT, b TEXT);
        INSERT INTO hr."Staff" VALUES (1, 'x', 'y'); CREATE TABLE hr.people (id INTEGER, name TEXT);
        INSERT INTO hr.people VALUES (9, 'Zed');"""
    with fresh_database("postgresql", SHOP + other) as database:
        yield database


def test_a_key_look_up_is_one_statement_without_a_join(postgresql, tmp_path):
    team = "; rr:predicateObjectMap [ rr:predicate ex:team ; rr:objectMap [ rr:parentTriplesMap <#Team> ;"
    team += ' rr:joinCondition [ rr:child "team" ; rr:parent "id" ] ] ]'
    mapping = (
        triples_map("people", 'name ; rr:language "en"', "score", more=team)
        + triples_map("SELECT p.id, p.age AS years FROM people p WHERE p.age >= 18", "years", name="Adult")
        + triples_map("teams", "title", subject=f'rr:template "{EX}team/{{id}}"', name="Team")
    )
    with mediator.connect(workspace(tmp_path, postgresql.url, mapping)) as m:
        rows, plan = sent(m, "?- person(1)[name -> ?N, score -> ?S, years -> ?Y, team -> ?T].")
        assert rows == {("Ada", 1.5, 36, mediator.IRI(f"{EX}team/1"))}
        assert (plan.count("FROM"), plan.count("JOIN"), plan.count("DISTINCT")) == (1, 0, 0), plan
        rows, plan = sent(m, '?- ?X[name -> "ada"@en, score -> ?_S], ?_S > 2.')
        assert rows == {(mediator.IRI(f"{EX}person/2"),)}
        assert "t1.name = " in plan and "t1.score > " in plan, plan


def test_iris_from_a_key_column_merge_scans_too(postgresql, tmp_path):
    mapping = triples_map("people", "name", "age", subject='rr:column "link"')
    with mediator.connect(workspace(tmp_path, postgresql.url, mapping)) as m:
        rows, plan = sent(m, "?- ?X[name -> ?N, age -> 17].")
        assert (rows, plan.count("JOIN")) == ({(mediator.IRI("urn:p:2"), "ada")}, 0)
        rows, plan = sent(m, "?- <urn:p:1>[name -> ?N, age -> ?A].")
        assert (rows, plan.count("JOIN")) == ({("Ada", 36)}, 0) and "t1.link = " in plan


@pytest.mark.parametrize(
    ("query", "is_seen_through"),
    [
        ("SELECT * FROM people", True),
        ("select ID, Name from PEOPLE where name = 'Ada';", True),
        ("SELECT DISTINCT id, name FROM people WHERE age IN (17, -1) AND 20 > age", True),
        ("SELECT id, name FROM people WHERE age IS NULL", True),
        ("SELECT id, name FROM people WHERE team IS NOT NULL AND age BETWEEN 1 AND 20", True),
        ("SELECT id, name FROM people WHERE pay = 7.25", True),
        ("SELECT p.id, t.title AS name FROM people p JOIN teams t ON p.team = t.id AND t.id <> 2", True),
        ("SELECT people.id, title name FROM people, teams WHERE team = teams.id", True),
        ("SELECT id, name FROM people WHERE name > 'a'", False),
        ("SELECT id, name FROM people WHERE pay > 8", False),
        ("SELECT id, name FROM people WHERE age = '17'", False),
        ("SELECT id, name FROM people WHERE age = 17 OR name = 'Ada'", False),
        ("SELECT id, name FROM people WHERE age NOT IN (17)", False),
        ("SELECT id, name FROM people ORDER BY id LIMIT 1", False),
        ("SELECT DISTINCT ON (1 = 1) id, name FROM people ORDER BY 1 = 1, id", False),
        ("SELECT p.id, p.name FROM people p LEFT JOIN teams t ON p.team = t.id", False),
        ("WITH people AS (SELECT 7 AS id, 'w' AS name) SELECT id, name FROM people", False),
        ("SELECT id, name FROM people UNION SELECT id, title FROM teams", False),
        ("SELECT id, unnest(ARRAY[name, age::text]) AS name FROM people", False),
    ],
)
def test_a_query_gives_the_database_s_own_rows(postgresql, tmp_path, query, is_seen_through):
    wanted = postgresql.rows(f"SELECT id, name FROM ({query.rstrip(';')}) q WHERE name IS NOT NULL")
    with mediator.connect(workspace(tmp_path, postgresql.url, triples_map(query, "name"))) as m:
        rows, plan = sent(m, "?- ?X[name -> ?N].")
        pairs = set(m.query("?- ?_X[name -> ?A, name -> ?B]."))
    assert rows == {(mediator.IRI(f"{EX}person/{key}"), name) for key, name in wanted} != set()
    assert pairs == {(a, b) for key, a in wanted for other, b in wanted if key == other}
    assert (query[:40] not in plan) == is_seen_through, plan


def test_every_engine_runs_and_types_any_query(database, tmp_path):
    database.run(SHOP)
    query = """SELECT id, upper(name) AS loud, age + 1 AS older, score * 2 AS twice, pay, born FROM people
        WHERE name LIKE 'A%' OR name = '5% :x {y}?' -- the end"""
    columns = ("loud", "older", "twice", "pay", "born")
    mapping = triples_map(query, *columns) + triples_map(
        "SELECT id, name FROM people WHERE name = 'ADA'", "name", name="U"
    )
    with mediator.connect(workspace(tmp_path, database.url, mapping)) as m:
        rows, plan = sent(m, "?- person(1)[" + ", ".join(f"{e} -> ?{e.title()}" for e in columns) + "].")
        assert [tuple(map(str, row)) for row in rows] in (
            [("ADA", "37", "3.0", pay, "1990-01-31")] for pay in ("10.5", "10.50")
        )
        assert plan.count("upper(name)") == 1, plan
        assert set(m.query("?- person(3)[loud -> ?L].")) == {("5% :X {Y}?",)}
        # MariaDB's own comparison ignores case.
        assert set(m.query("?- ?_[name -> ?N].")) == set(
            database.rows("SELECT name FROM people WHERE name = 'ADA'")
        )


def test_groups_are_a_key(postgresql, tmp_path):
    mapping = triples_map(
        "SELECT team AS id, count(*) AS n, max(age) AS top FROM people GROUP BY team", "n", "top"
    )
    with mediator.connect(workspace(tmp_path, postgresql.url, mapping)) as m:
        rows, plan = sent(m, "?- ?_[n -> ?N, top -> ?T].")
    assert (rows, plan.count("GROUP BY")) == ({(1, 36), (1, 17)}, 1)


def test_tables_of_other_schemas_keep_their_keys(postgresql, tmp_path):
    mapping = triples_map('HR."Staff"', "a", "b") + triples_map(
        "SELECT id, age FROM public.people", "age", name="U"
    )
    with mediator.connect(workspace(tmp_path, postgresql.url, mapping)) as m:
        rows, plan = sent(m, "?- person(1)[a -> ?A, b -> ?B].")
        assert (rows, plan.count("JOIN")) == ({("x", "y")}, 0)
        assert set(m.query("?- ?_[a -> ?A, age -> ?N].")) == {("x", 36)}


def test_a_query_reads_the_source_s_own_schema(postgresql, tmp_path):
    mapping = triples_map("SELECT id, lower(name) AS low FROM people", "low") + triples_map(
        "hr.people", "name", name="U"
    )
    with mediator.connect(workspace(tmp_path, postgresql.url, mapping, schema="hr")) as m:
        assert set(m.query("?- ?_[low -> ?L, name -> ?N].")) == {("zed", "Zed")}


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ("DELETE FROM people", "is not a SELECT"),
        ("SELECT 1 AS id; DELETE FROM people", "more than one statement"),
        ("SELECT 1 AS id) a, (SELECT 2", "parentheses of its SQL query do not match"),
        ("SELECT 'a AS id", "never closed"),
        ("SELECT idd FROM people", 'the database refuses its SQL query: column "idd" does not exist'),
        ("SELECT * FROM people JOIN teams ON team = teams.id", "several columns named `id`"),
        ("SELECT 1 AS id, 2 AS id", "several columns named `id`"),
    ],
)
def test_a_faulty_query_is_refused(postgresql, tmp_path, query, fault):
    workspace(tmp_path, postgresql.url, triples_map(query, "id"))
    message = rf"db\.r2rml\.ttl:5:\d+: triples map `<#T>`: .*{fault}"
    with mediator.connect(tmp_path) as m, pytest.raises(ModelError, match=message):
        m.query("?- ?X[id -> ?N].")


def test_what_the_database_said_is_kept_for_working_offline(new_database, tmp_path, capsys):
    database = new_database("sqlite", SHOP)
    file, cli = database.url.removeprefix("sqlite:///"), command_line(tmp_path, capsys)
    workspace(tmp_path, database.url, triples_map("SELECT id, age + 1 AS older FROM people", "older"))
    assert cli("source refresh db").status == 0
    # One query is in the ontology, and one that came later is in the cache.
    shutil.rmtree(tmp_path / ".mediator")
    with (tmp_path / "mappings/db.r2rml.ttl").open("a") as mapping:
        mapping.write(triples_map("SELECT id, lower(name) AS low FROM people", "low", name="U"))
    shutil.move(file, f"{file}.away")
    failed = cli("check")
    assert failed.status == 3 and "db.r2rml.ttl needs the source once" in failed.err
    with mediator.connect(tmp_path) as m:
        with pytest.raises(SourceError):
            m.query("?- ?_[low -> ?L].")
        shutil.move(f"{file}.away", file)
        time.sleep(2.1)
        assert set(m.query("?- ?_[low -> ?L, older -> 37].")) == {("ada",)}
    shutil.move(file, f"{file}.away")
    assert cli("check").status == 0
    plan = cli("explain '?- ?_[low -> ?L, older -> ?O].'")
    assert plan.status == 0 and "age + 1" in plan.out and "lower(name)" in plan.out
    assert "query " not in cli("query '?- ?_:?Table@db.'").out
