"""Invalid mappings name the file, the line and the triples map."""

import pytest

from tests.support.r2rml import PREFIXES, workspace
from tests.support.workspaces import command_line, run_sql, write

VALID = f"""{PREFIXES}
ex:People rr:logicalTable [ rr:tableName "people" ] ;
    rr:subjectMap [ rr:template "http://ex.test/person/{{id}}" ; rr:class ex:Person ] ;
    rr:predicateObjectMap [
        rr:predicate ex:name ;
        rr:objectMap [ rr:column "name" ]
    ] .

ex:Teams rr:logicalTable [ rr:tableName "teams" ] ; rr:subjectMap [ rr:template "team/{{id}}" ] .
"""


@pytest.fixture
def cli(tmp_path, capsys):
    run_sql(
        tmp_path / "a.db",
        """CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO people VALUES (1, 'Ada');
        CREATE TABLE teams (id INTEGER PRIMARY KEY)""",
    )
    workspace(tmp_path, "sqlite:///a.db", VALID)
    return command_line(tmp_path, capsys)


@pytest.mark.parametrize(
    ("old", "new", "line", "fault"),
    [
        ('"name"', '"nmae"', 10, "`people` has no column `nmae`"),
        ('"name"', '"people.name"', 10, "is qualified"),
        ('"people"', '"peple"', 6, "did you mean `people`?"),
        ('"people"', '"\\"people"', 6, "is not a SQL identifier"),
        ('"people"', '"people" ; rr:sqlQuery "SELECT 1"', 6, "either `rr:tableName` or `rr:sqlQuery`"),
        ("person/{id}", "person/{id", 7, "never closed"),
        ("person/{id}", "person/}{id}", 7, "a stray `}`"),
        ("person/{id}", "a person/{id}", 7, "gives no valid IRI"),
        ("ex:Person", '"Person"', 7, "`rr:class` takes an IRI"),
        (
            "rr:class ex:Person",
            "rr:termType rr:Literal",
            7,
            "the term type of a subject cannot be `rr:Literal`",
        ),
        ("rr:predicate ex:name ;", "", 6, "has no predicate"),
        ('"name"', '"name" ; rr:template "x"', 10, "just one of"),
        ('"name"', '"name", "id"', 7, "`rr:column` is given more than once"),
        ('"name"', '"name" ; rr:language "en" ; rr:datatype xsd:string', 10, "no `rr:datatype`"),
        ('"name"', '"name" ; rr:language "en" ; rr:termType rr:IRI', 10, "only a literal has"),
        ('rr:column "name"', "rr:parentTriplesMap ex:Teams", 10, "needs a join condition"),
        ('rr:column "name"', "rr:parentTriplesMap ex:Nothing", 10, "is not a triples map"),
    ],
)
def test_an_invalid_mapping_is_placed(cli, tmp_path, old, new, line, fault):
    write(tmp_path, {"mappings/db.r2rml.ttl": VALID.replace(old, new, 1)})
    status, _, err = cli("check")
    assert status == 1 and err.startswith(f"mappings/db.r2rml.ttl:{line}:"), err
    assert "triples map `ex:People`" in err and fault in err


def test_broken_turtle_is_placed(cli, tmp_path):
    write(tmp_path, {"mappings/db.r2rml.ttl": VALID.replace("ex:name ;", "nope:name ;")})
    assert cli("query '?- ?X:Person.'").err.startswith("mappings/db.r2rml.ttl:9:22: this is not valid Turtle")


def test_a_mapping_is_named_after_its_source(cli, tmp_path):
    write(tmp_path, {"mappings/dbs.r2rml.ttl": VALID})
    status, _, err = cli("check")
    assert status == 1 and "mappings/dbs.r2rml.ttl" in err and "did you mean `db`?" in err


def test_a_misspelt_property_is_a_warning(cli, tmp_path):
    write(tmp_path, {"mappings/db.r2rml.ttl": VALID.replace("rr:class", "rr:clas")})
    status, _, err = cli("check")
    assert status == 0 and "R2RML has no `rr:clas`" in err and "did you mean `class`?" in err


def test_a_proof_goes_through_the_triples_map_to_the_row(cli):
    status, out, _ = cli("""why 'person(1)[name -> "Ada"]'""")
    assert status == 0 and "ex:People" in out and "people" in out, out
    status, out, _ = cli("""why-not 'team(1)[name -> "Ada"]'""")
    assert status == 0 and "cannot match" in out, out
