"""`map import`: Ontop's files, converted and then queried."""

import pytest

import mediator
from tests.support.answers import plain
from tests.support.r2rml import EX, exported, trig, workspace
from tests.support.workspaces import command_line, write

LIBRARY = """
CREATE TABLE authors (id INTEGER PRIMARY KEY, first TEXT, "last name" TEXT, page TEXT);
CREATE TABLE books (isbn TEXT PRIMARY KEY, title TEXT, pages INTEGER, author INTEGER, source TEXT, lang TEXT);
INSERT INTO authors VALUES (1, 'Ada', 'King', 'https://ada.test/'), (2, 'Bo', NULL, NULL);
INSERT INTO books VALUES ('1/a', 'Notes', 60, 1, 'gift', 'en'), ('2', 'Tales', 300, 2, 'shop', 'de'),
    ('3', 'More "tales"', 410, 2, NULL, 'en');
"""
HEAD = f"""[PrefixDeclaration]
:\t\t{EX}
xsd:\t\thttp://www.w3.org/2001/XMLSchema#

[SourceDeclaration]
password\tsesame

[MappingDeclaration] @collection [[
"""
OBDA = f"""{HEAD}mappingId\tauthors
target\t\t:author/{{id}} a :Author , :Person ; :name "{{first}} {{"last name"}}"^^xsd:string ;
\t\t:page <{{page}}> .
source\t\tSELECT * FROM authors

; Books, and who wrote them.
mappingId\tlong books
target\t\t<{EX}book/{{b.isbn}}> :title {{title}}@en; :pages {{pages}}^^xsd:integer; :origin {{source}}.
\t\t:author/{{author}} :wrote :book/{{isbn}}.
source\t\tSELECT b.isbn, title, pages, author,
\t\tsource FROM books b
\t\tWHERE pages > 100 AND title <> '\\' AND "title" = "title"

mappingId\tauthors
target\t\t:author/{{author}} :books {{n}} .
source\t\tSELECT author, count(*) AS n FROM books GROUP BY author
]]
"""


@pytest.fixture
def library(new_database, tmp_path):
    database = new_database("sqlite", LIBRARY)
    workspace(tmp_path, database.url)
    return database


@pytest.fixture
def convert(library, tmp_path, capsys):
    def run(text, options="--source db"):
        write(tmp_path, {"old.obda": text})
        return command_line(tmp_path, capsys)(f"map import {tmp_path / 'old.obda'} {options}")

    return run


def test_an_imported_mapping_answers_as_sql_does(convert, library, tmp_path):
    status, out, err = convert(OBDA.replace("\n", "\r\n"))
    assert (status, out) == (0, "Wrote mappings/db.r2rml.ttl: 3 mappings.\n"), err
    assert "sesame" not in err + (tmp_path / "mappings/db.r2rml.ttl").read_text()
    questions = {
        "?- ?X:Author, ?X:Person.": "SELECT 'author/' || id FROM authors",
        "?- ?_[name -> ?N, page -> ?P].": """
            SELECT first || ' ' || "last name", page FROM authors WHERE id = 1""",
        "?- ?_[origin -> ?O].": "SELECT source FROM books WHERE pages > 100 AND source IS NOT NULL",
        "?- ?A[books -> ?N, wrote -> ?B], ?B[title -> ?T, pages -> ?P].": """
            SELECT 'author/' || author, (SELECT count(*) FROM books WHERE author = b.author), 'book/' || isbn,
                title, pages FROM books b WHERE pages > 100""",
    }
    with mediator.connect(tmp_path) as m:
        for query, sql in questions.items():
            assert {tuple(plain(each, EX) for each in row) for row in m.query(query)} == set(
                library.rows(sql)
            )


def test_every_kind_of_term_is_converted(convert, tmp_path):
    target = r"""_:a{id} :n 5, -1.5, TRUE ; :t "a \"b\" \{c\}"@de, "2020-01-01"^^xsd:date, "\{{first}\}" ; .
        GRAPH :g/{id} { :x.y/{id};{first} :p{id} :o,:o2 . } GRAPH <urn:g> {:a :b {id}}"""
    assert (
        convert(f"{HEAD}mappingId m\ntarget {target}\nsource SELECT * FROM authors WHERE id = 1\n]]").status
        == 0
    )
    assert exported(tmp_path) == trig(r"""
        _:a ex:n 5, -1.5, true ; ex:t "a \"b\" {c}"@de, "2020-01-01"^^xsd:date, "{Ada}" .
        <http://ex.test/g/1> { <http://ex.test/x.y/1;Ada> ex:p1 ex:o, ex:o2 } <urn:g> { ex:a ex:b 1 }""")


def test_what_cannot_be_converted_is_named_and_the_rest_is_kept(convert, tmp_path):
    status, out, err = convert(f"""{HEAD}mappingId partly
target :book/{{isbn}} :title {{title}}@{{lang}} ; :pages {{pages}} .
source SELECT * FROM books WHERE pages < 100

mappingId prefix
target nope:book/{{isbn}} a :Book .
source SELECT * FROM books

mappingId broken
target :book/{{isbn}} a :Book :Thing .
source SELECT * FROM books

mappingId cut
target :book/{{isbn}} a :Long .
source SELECT * FROM books

  WHERE pages > 100
]]""")
    assert (status, out) == (1, "Wrote mappings/db.r2rml.ttl: 1 mapping.\n")
    for loss in (
        "old.obda:10:28: mapping `partly`: R2RML cannot take a language from a column",
        "old.obda:14:8: mapping `prefix`: the prefix `nope:` is not declared",
        "old.obda:18:29: mapping `broken`: `.` is expected here",
        "old.obda:25:1: this line belongs to no mapping",
        "mapping `cut`",
    ):
        assert loss in err
    assert exported(tmp_path) == trig("<http://ex.test/book/1%2Fa> ex:pages 60 .")


def test_nothing_is_overwritten_unasked(convert, tmp_path):
    file = write(tmp_path, {"mappings/db.r2rml.ttl": "# mine"}) / "mappings/db.r2rml.ttl"
    refused = convert(OBDA)
    assert refused.status == 1 and "`--force`" in refused.err
    assert "is no .obda file" in convert("hello", "--source db --force").err
    assert "there is no source `dv`" in convert(OBDA, "--source dv").err
    assert file.read_text() == "# mine" and len(list(file.parent.iterdir())) == 1
    assert convert(OBDA, "--source db --force").status == 0 and "rr:TriplesMap" in file.read_text()


def test_a_mapping_that_does_not_fit_the_source_is_reported(convert):
    status, _, err = convert(OBDA.replace("{page}", "{pagge}"))
    assert status == 1 and "triples map `<#authors>`: its SQL query has no column `pagge`" in err
