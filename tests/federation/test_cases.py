"""Faults that mediators are known for, from the mapping to the answer."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

import mediator
from tests.federation.workspaces import answer, only_request, open_workspace, requests_of
from tests.support.answers import rows
from tests.support.databases import ENGINES, ICU_POSTGRESQL, fresh_database
from tests.support.workspaces import write

SCRIPT = """
CREATE TABLE things (code VARCHAR(40) PRIMARY KEY, a VARCHAR(40), b VARCHAR(40), page VARCHAR(80));
INSERT INTO things VALUES ('a/b (c)', 'x-y', 'z', 'https://example.com/a%20b?c=d'), ('2', 'x', 'y-z', NULL),
                          ('50%', NULL, 'w', NULL), ('o''k_', '', 'v', NULL);
CREATE TABLE log (who VARCHAR(40), amount INTEGER);
INSERT INTO log VALUES ('a', 5), ('a', 5), (NULL, 7), ('b', NULL), (NULL, NULL);
CREATE TABLE staff (id INTEGER PRIMARY KEY, name VARCHAR(40), boss INTEGER,
    FOREIGN KEY (boss) REFERENCES staff (id));
INSERT INTO staff VALUES (1, 'Ann', NULL); INSERT INTO staff VALUES (2, 'Bob', 1);
    INSERT INTO staff VALUES (3, 'Cy', 2);
CREATE TABLE shelves (x INTEGER, y INTEGER, label VARCHAR(40), PRIMARY KEY (x, y));
INSERT INTO shelves VALUES (1, 2, 'one-two'), (2, 1, 'two-one');
CREATE TABLE boxes (id INTEGER PRIMARY KEY, y INTEGER, x INTEGER, FOREIGN KEY (x,
    y) REFERENCES shelves (x, y));
INSERT INTO boxes VALUES (1, 2, 1), (2, 1, 2), (3, NULL, 1);
CREATE TABLE "Order Lines" ("key" INTEGER PRIMARY KEY, "order" INTEGER, "Unit Price" INTEGER,
    "名称" VARCHAR(40));
INSERT INTO "Order Lines" VALUES (1, 2, 3, '茶');
CREATE TABLE words (id INTEGER PRIMARY KEY, word {text});
INSERT INTO words VALUES (1, 'a'), (2, 'A'), (3, 'b'), (4, 'B'), (5, 'a ');
CREATE TABLE numbers (id INTEGER PRIMARY KEY, n INTEGER, d DECIMAL(12,2), f DOUBLE PRECISION, c CHAR(10));
INSERT INTO numbers VALUES (1, 7, 2400000.0, 0.001234, 'BUILDING'), (2, 0, 1, 1, 'x');
CREATE TABLE events (id INTEGER PRIMARY KEY, seen {moment});
INSERT INTO events VALUES (1, '2024-01-15 12:00:00'), (2, '2024-07-15 12:00:00');
"""
MAPPINGS = """
thing(?C):Thing :- ?_:things[code -> ?C]@db.
thing(?C)[page -> _iri(?P)] :- ?_:things[code -> ?C, page -> ?P]@db.
thing(?C)[kind -> kind(?A), b -> ?B] :- ?_R:things[code -> ?C, b -> ?B]@db, _optional(?_R[a -> ?A]@db).
_template("https://example.com/{a}-{b}", ?A, ?B)[code -> ?C] :- ?_:things[code -> ?C, a -> ?A, b -> ?B]@db.
?Row:Entry :- ?Row:log@db.
?Row[amount -> ?A] :- ?Row:log[amount -> ?A]@db.
word(?Id)[text -> ?W] :- ?_:words[id -> ?Id, word -> ?W]@db.
"""


@pytest.fixture(scope="module", params=[*ENGINES, ICU_POSTGRESQL])
def m(request, tmp_path_factory):
    with fresh_database(request.param) as database:
        moment = "DATETIME" if database.kind == "mariadb" else "TIMESTAMP"
        database.run(SCRIPT.format(text=database.case_insensitive_text, moment=moment))
        folder, settings = tmp_path_factory.mktemp("cases"), {"db": 'timezone = "Europe/Berlin"'}
        with open_workspace(folder, MAPPINGS, settings, db=database.url) as connection:
            yield connection


def test_a_key_is_percent_encoded_and_found_again_by_its_iri(m):
    ((thing,),) = m.query('?- ?T[b -> "z"].')
    assert str(thing).endswith("/thing/a%2Fb%20%28c%29")
    assert answer(m, f"?- <{thing}>[b -> ?B].") == {("z",)}
    assert only_request(m, f"?- <{thing}>[b -> ?B].", analyze=True).rows == 1


def test_a_column_with_a_whole_iri_is_not_encoded(m):
    assert answer(m, "?- ?_[page -> ?P].") == {("https://example.com/a%20b?c=d",)}
    assert answer(m, "?- ?_[page -> <https://example.com/a%20b?c=d>, b -> ?B].") == {("z",)}


def test_null_in_a_template_gives_no_fact_but_empty_text_does(m):
    found = answer(m, "?- ?_T[b -> ?B], _optional(?_T[kind -> ?K]).")
    assert found == {("z", "kind/x-y"), ("y-z", "kind/x"), ("w", None), ("v", "kind/")}


def test_an_ambiguous_template_joins_as_a_whole(m):
    assert answer(m, '?- ?X[code -> "2", code -> ?C].') == {
        ("https://example.com/x-y-z", "2"),
        ("https://example.com/x-y-z", "a/b (c)"),
    }
    assert answer(m, "?- <https://example.com/x-y-z>[code -> ?C].") == {("2",), ("a/b (c)",)}
    assert answer(m, "?- ?N := count{?_X | ?_X[code -> ?_]}.") == {(2,)}


def test_each_row_without_a_key_is_an_object(m):
    assert len(answer(m, "?- ?E:Entry.")) == 5
    assert answer(m, "?- ?S := sum{?_A | ?_:Entry[amount -> ?_A]}.") == {(17,)}
    assert answer(m, "?- ?N := count{?_E | ?_E:Entry, not ?_E[amount -> ?_]}.") == {(2,)}


def test_foreign_keys_lead_to_the_right_row(m):
    chain = "?- ?_:staff[name -> ?Low, ref_boss -> ?_[name -> ?High]]@db."
    assert answer(m, chain) == {("Bob", "Ann"), ("Cy", "Bob")}
    assert answer(m, "?- ?_:boxes[id -> ?Id, ref_x_y -> ?_[label -> ?L]]@db.") == {
        (1, "one-two"),
        (2, "two-one"),
    }


def test_odd_names(m):
    query = "?- ?_:'Order Lines'[key -> ?K, order -> ?O, 'Unit Price' -> ?P, 名称 -> ?名]@db."
    assert answer(m, query) == {(1, 2, 3, "茶")}


def test_case_and_trailing_spaces_tell_text_apart(m):
    words = ["A", "B", "a", "a ", "b"]
    assert answer(m, "?- ?N := count{?_W[?T] | ?_W[text -> ?T]}.") == {(1, each) for each in words}
    assert answer(m, '?- ?_[text -> ?T], ?T != "a".') == {(each,) for each in words if each != "a"}
    assert answer(m, "?- word(1)[text -> ?_T], ?W[text -> ?_T].") == {("word/1",)}
    assert rows(m.query("@{options[sort(?T)]} ?- ?_[text -> ?T].")) == [(each,) for each in words]
    assert answer(m, '?- ?M := min{?_T | ?_[text -> ?_T], ?_T > "A"}.') == {("B",)}


@pytest.mark.parametrize(
    ("inner", "expected"),
    [
        ('?_:staff[id -> ?_Id]@db, (?T != "a " or ?_Id > 5)', {"a "}),
        ("?_:words[word -> ?_U]@db, ?_U < ?T", {"A"}),
        ("?_:log[who -> ?T]@db", {"A", "B", "a "}),
    ],
)
def test_a_negation_is_decided_anew_for_text_that_the_database_holds_equal(m, inner, expected):
    assert answer(m, f"?- ?_[text -> ?T], not ({inner}).") == {(each,) for each in expected}


def test_padding_is_no_part_of_a_value(m):
    assert answer(m, '?- ?_:numbers[c -> "BUILDING", c -> ?C]@db.') == {("BUILDING",)}
    assert answer(m, '?- ?_:numbers[c -> "BUILDING  ", id -> ?Id]@db.') == set()


def test_arithmetic(m):
    assert answer(m, "?- ?_:numbers[id -> 1, f -> ?F]@db.") == {(0.001234,)}
    quotient = Decimal("2526315.789473684210526316")
    assert answer(m, "?- ?_:numbers[id -> 1, d -> ?_D]@db, ?Q := ?_D / 0.95.") == {(quotient,)}
    assert answer(m, "?- ?_:numbers[n -> ?N]@db, ?N / 2 = 3.5.") == {(7,)}
    assert answer(m, "?- ?_:numbers[n -> ?N]@db, _optional(?Q := 14 / ?N).") == {(7, 2), (0, None)}


def test_a_zoneless_timestamp_is_an_instant_in_the_sources_zone(m):
    query = "?- ?_:events[id -> ?Id, seen -> ?T]@db, ?T = _'2024-07-15T11:00:00+01:00'."
    assert {row[0] for row in answer(m, query)} == {2}
    query = "?- ?_:events[seen -> ?T]@db, ?T < _'2024-01-15T11:00:01Z'."
    assert answer(m, query) == {(datetime(2024, 1, 15, 11, tzinfo=UTC),)}


@pytest.mark.parametrize(("part", "code"), [("%", "50%"), ("_", "o'k_"), ("'", "o'k_")])
def test_wildcards_and_quotes_are_taken_literally(m, part, code):
    query = ":- parameter ?Part : String. ?- ?_:things[code -> ?C]@db, _contains(?C, ?Part)."
    assert answer(m, query, Part=part) == {(code,)}


@pytest.mark.parametrize(
    ("engine", "setup", "column", "values", "readable"),
    [
        ("sqlite", "", "INTEGER", ["''", "4"], 4),
        ("postgresql", "", "NUMERIC", ["'NaN'", "9" * 38], Decimal("9" * 38)),
        ("mariadb", "SET sql_mode = '';", "DATE", ["'0000-00-00'", "'2020-01-02'"], date(2020, 1, 2)),
    ],
)
def test_what_cannot_be_read_gives_no_fact_and_a_warning(
    new_database, tmp_path, engine, setup, column, values, readable
):
    script = f"{setup} CREATE TABLE t (id INTEGER PRIMARY KEY, v {column});"
    script += "INSERT INTO t VALUES (1, {}), (2, {})"
    mappings = "t(?Id):T :- ?_:t[id -> ?Id]@db. t(?Id)[v -> ?V] :- ?_:t[id -> ?Id, v -> ?V]@db."
    with open_workspace(tmp_path, mappings, db=new_database(engine, script.format(*values)).url) as m:
        assert answer(m, "?- ?T[v -> ?V].") == {("t/2", readable)}
        assert m.query("?- ?T[v -> ?V].").warnings == ["source `db`: 1 value of `t.v` could not be read"]
        assert answer(m, "?- ?T:T, not ?T[v -> ?_].") == {("t/1",)}
        assert answer(m, "?- ?N := count{?_T | ?_T[v -> ?_]}.") == {(1,)}
        assert answer(m, "?- ?M := max{?_V | ?_[v -> ?_V]}.") == {(readable,)}


def test_mariadb_tinyint_is_a_number_and_a_loose_foreign_key_is_checked(new_database, tmp_path):
    script = """CREATE TABLE p (k VARCHAR(9) PRIMARY KEY); INSERT INTO p VALUES ('a');
        CREATE TABLE c (flag TINYINT(1), k VARCHAR(9), shape POINT, FOREIGN KEY (k) REFERENCES p (k));
        INSERT INTO c VALUES (100, 'a', NULL), (1, 'A', NULL)"""
    with open_workspace(tmp_path, db=new_database("mariadb", script).url) as m:
        assert answer(m, "?- ?_:c[flag -> ?F, k -> ?_K]@db, ?_:p[k -> ?_K]@db.") == {(100,)}


def test_a_broken_view_leaves_the_rest_usable(new_database, tmp_path, capsys):
    script = "CREATE TABLE t (a INTEGER); INSERT INTO t VALUES (1); CREATE VIEW v AS SELECT * FROM gone"
    with open_workspace(tmp_path, db=new_database("sqlite", script).url) as m:
        assert "`v`" in capsys.readouterr().err
        assert answer(m, "?- ?_:t[a -> ?A]@db.") == {(1,)}


@pytest.mark.parametrize("batch", ["", "batch_size = 7001"])
def test_fifty_thousand_keys_cross_sources(new_database, tmp_path, batch):
    few = new_database("duckdb", "CREATE TABLE few AS SELECT (n * 7)::INTEGER AS k FROM range(1, 50001) t(n)")
    many = new_database(
        "postgresql", "CREATE TABLE many AS SELECT generate_series(1, 400000) AS k; ANALYZE many"
    )
    query = "@{ordered} ?- ?_:few[k -> ?K]@few, ?_:many[k -> ?K]@many."
    with open_workspace(tmp_path, settings={"many": batch}, few=few.url, many=many.url) as m:
        assert "50,000 keys" in requests_of(m, query, analyze=True)[1].figures
        assert sorted(m.query(query).to_arrow()["K"].to_pylist()) == list(range(7, 350001, 7))


@pytest.fixture
def editable(new_database, tmp_path):
    database = new_database("sqlite", "CREATE TABLE t (a INTEGER, b INTEGER); INSERT INTO t VALUES (1, 2)")
    with open_workspace(
        tmp_path, "p(?X) :- ?_:t[a -> ?X]@db.", {"db": "cache_seconds = 600"}, db=database.url
    ) as m:
        yield m


def test_an_edited_mapping_holds_at_once_despite_the_caches(editable, tmp_path):
    assert rows(editable.query("?- p(?X).")) == rows(editable.query("?- p(?X).")) == [(1,)]
    write(tmp_path, {"mappings/model.ol": "p(?X) :- ?_:t[b -> ?X]@db."})
    assert rows(editable.query("?- p(?X).")) == [(2,)]


def test_an_empty_answer_says_why(editable):
    editable.add("Invoice::Document. thing(?X)[amount -> ?X] :- p(?X).")
    for _ in range(2):
        assert "did you mean `amount`" in editable.query("?- ?X[amuont -> ?A].").warnings[0]
        assert "`Invoice`" in editable.query("?- ?X:Invoice.").warnings[0]
    with pytest.raises(mediator.ModelError, match="no column `c`"):
        editable.query("?- ?_:t[c -> ?X]@db.")
