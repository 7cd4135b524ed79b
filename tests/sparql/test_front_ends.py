import json
from decimal import Decimal

import pyoxigraph as ox
import pytest

import mediator
from mediator.languages.sparql import is_sparql
from tests.support.workspaces import command_line


@pytest.fixture
def run(firm_folder, capsys):
    return command_line(firm_folder, capsys)


def test_the_languages_are_told_apart():
    assert all(map(is_sparql, ["select*{}", " ASK{}", "# note\nx", "PREFIX : <x>", "SELECT(1 AS ?x){}"]))
    assert not any(
        map(is_sparql, ["?- a[p->?X].", "select(?X).", "ask[p -> ?X]", "copy:Thing.", "add << move."])
    )


def test_views_take_parameters_as_values(firm):
    assert list(firm.view("older", City="Rome")) == [("Ada",)]
    assert list(firm.view("older", City="Oslo")) == []
    assert list(firm.view("older", City="Oslo", Least="30")) == [("Ada",)]
    assert list(firm.view("older", City='" } UNION { ?p :name ?name')) == []
    with pytest.raises(mediator.ModelError, match=r"views/older.rq:3:13: the parameter `City` needs a value"):
        firm.view("older")


def test_a_misspelt_name_gives_a_warning(firm):
    (warning,) = firm.query("SELECT * { ?p :nmae ?n }").warnings
    assert warning.startswith("query:1:15:") and "did you mean `name`" in warning


def test_python_gets_values_and_can_ask_for_terms(blank):
    result = blank.query('SELECT * { VALUES ?v { 1.50 "07"^^xsd:int UNDEF } } ORDER BY ?v')
    assert list(result) == [(None,), (Decimal("1.5"),), (7,)]
    assert list(result.terms()) == [(None,), ("1.50",), ("07",)]
    assert blank.query("ASK {}") and not blank.query("ASK { FILTER(false) }")


def test_result_formats(run):
    text = r"""'SELECT * { VALUES (?a ?b) { (:x "t\tu"@en) (1.50 UNDEF) } } ORDER BY ?a'"""
    assert run(f"query --format tsv {text}").out == '?a\t?b\n<https://example.org/x>\t"t\\tu"@en\n1.50\t\n'
    assert run(f"query --format csv {text}").out == "a,b\r\nhttps://example.org/x,t\tu\r\n1.50,\r\n"
    assert json.loads(run("query --format json 'ASK { ?p :age 40 }'").out) == {"head": {}, "boolean": True}
    assert json.loads(run("query --format json 'SELECT * {}'").out)["results"] == {"bindings": [{}]}
    assert run("query --format turtle 'ASK {}'").status == 2
    assert run("check").status == 0


@pytest.mark.parametrize(("flag", "syntax"), [("", "TURTLE"), ("--format rdfxml", "RDF_XML")])
def test_graphs_are_written_as_rdf(run, flag, syntax):
    written = run(f"query {flag} 'DESCRIBE <order/3>'").out
    values = {each.object.value for each in ox.parse(written, getattr(ox.RdfFormat, syntax))}
    assert values == {"5", "https://example.org/person/2"}


def test_a_description_follows_blank_nodes():
    with mediator.connect() as m:
        m.update("INSERT DATA { :a :p [ :q [ :r 1 ; :s :b ] ] . :b :p 2 . :c :p [ :q 3 ] }")
        verbs = sorted(verb.value[-1] for _, verb, _ in m.query("DESCRIBE ?x { ?x :p/:q/:r 1 }"))
        assert verbs == ["p", "q", "r", "s"]


def test_update_on_the_command_line(tmp_path, capsys):
    run = command_line(tmp_path, capsys)
    assert run("update 'INSERT DATA { GRAPH :m { :a :p 1, 2 } }'").err == "Inserted 2 facts, and deleted 0.\n"
    assert run("query --format csv '?- a[p -> ?V]@m, ?V > 1.'").out == "V\n2\n"
    failed = run("update 'DROP GRAPH :nothing'")
    assert failed.status == 1 and "update:1:1: there is no graph" in failed.err
