import pytest

import mediator
from tests.support.workspaces import run_sql, write

TABLES = """
CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL, city TEXT, age INTEGER,
    boss INTEGER REFERENCES people (id));
CREATE TABLE orders (id INTEGER PRIMARY KEY, buyer INTEGER NOT NULL REFERENCES people (id), amount INTEGER);
CREATE TABLE tags (person INTEGER, tag TEXT);
INSERT INTO people VALUES (1, 'Ada', 'Rome', 40, NULL), (2, 'Bo', 'Rome', NULL, 1), (3, 'Cy', NULL, 30, 2),
    (4, 'Ada', 'Oslo', 30, 2), (5, 'Ed', NULL, NULL, NULL);
INSERT INTO orders VALUES (1, 1, 10), (2, 1, 10), (3, 2, 5), (4, 4, NULL);
INSERT INTO tags VALUES (1, 'Rome'), (1, 'Rome'), (1, 'new'), (3, 'new'), (NULL, 'lost');
"""
MAPPINGS = """
person(?I):Person[name -> ?N] :- ?_:people[id -> ?I, name -> ?N]@db.
person(?I)[city -> ?C] :- ?_:people[id -> ?I, city -> ?C]@db.
person(?I)[age -> ?A] :- ?_:people[id -> ?I, age -> ?A]@db.
person(?I)[boss -> person(?B)] :- ?_:people[id -> ?I, boss -> ?B]@db.
order(?I)[buyer -> person(?B)] :- ?_:orders[id -> ?I, buyer -> ?B]@db.
order(?I)[amount -> ?A] :- ?_:orders[id -> ?I, amount -> ?A]@db.
person(?I)[tag -> ?T] :- ?_:tags[person -> ?I, tag -> ?T]@db.
person(?I)[tag -> ?T] :- ?_:people[id -> ?I, city -> ?T]@db.
"""
FILES = {
    "mediator.toml": "[store]\npersistent = false\n",
    "connectors/db.toml": 'kind = "sql"\nurl = "sqlite:///firm.db"\n',
    "mappings/firm.ol": MAPPINGS,
    "views/older.rq": (
        "# People of at least some age.\n# parameter ?Least : Integer = 35\n# parameter ?City : String\n"
        "SELECT ?name { ?p :name ?name ; :city ?City ; :age ?age FILTER(?age >= ?Least) }"
    ),
}


@pytest.fixture(scope="module")
def firm_folder(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("firm"), FILES)
    run_sql(folder / "firm.db", TABLES)
    return folder


@pytest.fixture(scope="module")
def firm(firm_folder):
    with mediator.connect(firm_folder) as connection:
        yield connection


@pytest.fixture(scope="module")
def blank():
    with mediator.connect() as connection:
        yield connection
