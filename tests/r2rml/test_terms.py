"""The terms that term maps make, against what the specification says."""

import re
from datetime import date
from decimal import Decimal

import pyoxigraph as ox
import pytest

import mediator
from mediator.logic.errors import ModelError
from tests.support.r2rml import PREFIXES, exported, trig, workspace


@pytest.fixture
def mapped(tmp_path, new_database):
    def make(rows, properties, subject='rr:template "http://ex.test/t/{id}"', head="", **settings):
        database = new_database("duckdb", f"CREATE TABLE t AS {rows}")
        mapping = f"""{PREFIXES}{head}
<#T> rr:logicalTable [ rr:tableName "t" ] ; rr:subjectMap [ {subject} ] ;
    rr:predicateObjectMap {properties} ."""
        return workspace(tmp_path, database.url, mapping, **settings)

    return make


def values(*object_maps):
    return ", ".join(f"[ rr:predicate ex:p{n} ; rr:objectMap [ {e} ] ]" for n, e in enumerate(object_maps))


def test_natural_literals_have_the_canonical_forms(mapped):
    columns = {
        "-5.9::DOUBLE": '"-5.9E0"^^xsd:double',
        "0.00014770215::DOUBLE": '"1.4770215E-4"^^xsd:double',
        "1e22::DOUBLE": '"1.0E22"^^xsd:double',
        "1.25e-300::DOUBLE": '"1.25E-300"^^xsd:double',
        "100::DOUBLE": '"1.0E2"^^xsd:double',
        "0::DOUBLE": '"0.0E0"^^xsd:double',
        "'-inf'::DOUBLE": '"-INF"^^xsd:double',
        "5.900::DECIMAL(9, 3)": '"5.9"^^xsd:decimal',
        "TIMESTAMPTZ '2011-08-23 22:17:00.500+01'": '"2011-08-23T21:17:00.5Z"^^xsd:dateTime',
        "TIME '22:17:34.885'": '"22:17:34.885"^^xsd:time',
        "unhex('52a2')": '"52A2"^^xsd:hexBinary',
    }
    row = ", ".join(f"{each} AS c{n}" for n, each in enumerate(columns))
    folder = mapped(f"SELECT 1 AS id, {row}", values(*(f'rr:column "c{n}"' for n in range(len(columns)))))
    wanted = "".join(f"<http://ex.test/t/1> ex:p{n} {each} ." for n, each in enumerate(columns.values()))
    assert exported(folder) == trig(wanted)


def test_a_data_type_gives_a_value_to_rules_and_keeps_its_spelling_in_rdf(mapped):
    row = "SELECT 1 AS id, 7 AS n, '007' AS digits, 2.5::DOUBLE AS x, TIMESTAMP '2024-02-29 10:00' AS seen, "
    cases = [
        ('rr:column "n" ; rr:datatype xsd:int', 7, '"7"^^xsd:int'),
        ('rr:column "n" ; rr:datatype xsd:decimal', Decimal(7), '"7"^^xsd:decimal'),
        ('rr:column "n" ; rr:datatype xsd:string', "7", '"7"'),
        ('rr:column "id" ; rr:datatype xsd:boolean', True, '"1"^^xsd:boolean'),
        ('rr:column "digits" ; rr:datatype xsd:integer', 7, '"007"^^xsd:integer'),
        ('rr:column "x" ; rr:datatype xsd:float', 2.5, '"2.5E0"^^xsd:float'),
        ('rr:column "x" ; rr:datatype xsd:decimal', Decimal("2.5"), '"2.5"^^xsd:decimal'),
        ('rr:column "seen" ; rr:datatype xsd:date', date(2024, 2, 29), '"2024-02-29"^^xsd:date'),
        ('rr:column "b" ; rr:datatype xsd:base64Binary', b"hi", '"aGk="^^xsd:base64Binary'),
        ('rr:template "202{n}-01-0{id}" ; rr:datatype xsd:date', date(2027, 1, 1), '"2027-01-01"^^xsd:date'),
        ('rr:template "POINT({n} {x})" ; rr:datatype ex:wkt', "POINT(7 2.5E0)", '"POINT(7 2.5E0)"^^ex:wkt'),
        ('rr:column "n" ; rr:language "de-CH"', "7", '"7"@de-ch'),
        ('rr:constant "01"^^xsd:integer', 1, '"01"^^xsd:integer'),
    ]
    folder = mapped(row + "'hi'::BLOB AS b", values(*(each[0] for each in cases)))
    assert exported(folder) == trig(
        "".join(f"<http://ex.test/t/1> ex:p{n} {e[2]} ." for n, e in enumerate(cases))
    )
    with mediator.connect(folder) as m:
        (found,) = m.query("?- ?_[" + ", ".join(f"p{n} -> ?V{n}" for n in range(len(cases))) + "].")
    assert list(found) == [each[1] for each in cases]
    assert all(isinstance(value, type(each[1])) for value, each in zip(found, cases, strict=True))


@pytest.mark.parametrize(
    ("term_map", "fault"),
    [
        ('rr:column "v" ; rr:datatype xsd:integer', "is not a valid xsd:integer"),
        ('rr:column "v" ; rr:datatype xsd:int', "is not a valid xsd:int"),
        ('rr:column "v" ; rr:termType rr:IRI', "is a relative IRI, and there is no `@base`"),
    ],
)
def test_a_data_error_names_the_map_and_the_value(mapped, term_map, fault):
    folder = mapped("SELECT 1 AS id, 'abc' AS v", values(term_map))
    message = f"mappings/db.r2rml.ttl:6: triples map `<#T>` meets the value `abc`, which {fault}"
    with mediator.connect(folder) as m, pytest.raises(ModelError, match=re.escape(message)):
        list(m.query("?- ?X[p0 -> ?V]."))
    with pytest.raises(ModelError, match=re.escape(message)):
        exported(folder)


@pytest.mark.parametrize(
    ("head", "settings", "base"),
    [
        ("@base <http://a.test/x/> .", {}, "http://a.test/x/"),
        ("BASE <http://a.test/>", {"base": "urn:b:"}, "urn:b:"),
    ],
)
def test_relative_iris_start_with_the_base(mapped, head, settings, base):
    rows = "FROM (VALUES (1, 'a/b', 'ftp'), (2, 'mailto:x@y', 'a b'), (3, NULL, NULL)) v(id, link, scheme)"
    maps = values('rr:column "link" ; rr:termType rr:IRI', 'rr:template "{scheme}://h"')
    folder = mapped(rows, maps, 'rr:template "t/{id}"', head, **settings)
    assert exported(folder) == trig(f"""
        <{base}t/1> ex:p0 <{base}a/b> ; ex:p1 <ftp://h> .
        <{base}t/2> ex:p0 <mailto:x@y> ; ex:p1 <{base}a%20b://h> .""")
    with mediator.connect(folder) as m:
        for number, link in ((1, f"{base}a/b"), (2, "mailto:x@y")):
            assert list(m.query(f"?- ?X[p0 -> <{link}>].")) == [(mediator.IRI(f"{base}t/{number}"),)]
        assert not list(m.query(f"?- ?X[p0 -> <{base}mailto:x@y>]."))


def test_a_double_in_a_template_has_the_canonical_form_and_can_be_looked_up(mapped):
    folder = mapped("SELECT 30::DOUBLE AS id, 'a' AS v", values('rr:column "v"'))
    assert exported(folder) == trig('<http://ex.test/t/3.0E1> ex:p0 "a" .')
    with mediator.connect(folder) as m:
        assert list(m.query("?- <http://ex.test/t/3.0E1>[p0 -> ?V].")) == [("a",)]
        assert not list(m.query("?- <http://ex.test/t/30.0>[p0 -> ?V]."))


def test_columns_can_give_the_predicate_and_the_graph(mapped):
    kind, default = (
        "http://www.w3.org/1999/02/22-rdf-syntax-ns#type",
        "http://www.w3.org/ns/r2rml#defaultGraph",
    )
    rows = f"""FROM (VALUES (1, '{kind}', '{default}'), (2, 'http://ex.test/likes', 'http://ex.test/g'),
        (3, 'http://ex.test/likes', NULL)) v(id, p, g)"""
    folder = mapped(
        rows, '[ rr:predicateMap [ rr:column "p" ] ; rr:object ex:Tea ; rr:graphMap [ rr:column "g" ] ]'
    )
    assert exported(folder) == trig(
        "<http://ex.test/t/1> a ex:Tea . ex:g { <http://ex.test/t/2> ex:likes ex:Tea }"
    )
    with mediator.connect(folder) as m:
        assert list(m.query("?- ?X:Tea.")) == [(mediator.IRI("http://ex.test/t/1"),)]


def test_a_blank_node_is_its_label_within_its_graph(mapped):
    maps = """[ rr:predicate ex:self ; rr:objectMap [ rr:column "label" ; rr:termType rr:BlankNode ] ],
        [ rr:predicate ex:p ; rr:object 1 ; rr:graph ex:g ],
        [ rr:predicate ex:q ; rr:object 2 ; rr:graphMap [ rr:template "http://ex.test/{g}" ] ]"""
    subject = 'rr:template "no. {id}/é" ; rr:termType rr:BlankNode'
    folder = mapped("SELECT 1 AS id, 'no. 1/é' AS label, 'g' AS g", maps, subject)
    assert exported(folder) == trig("_:a ex:self _:a . ex:g { _:b ex:p 1 ; ex:q 2 }")
    assert len({each.subject for each in ox.parse(path=folder / "export.nq")}) == 2
