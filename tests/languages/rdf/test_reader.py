import pyarrow as pa
import pyoxigraph
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mediator import ModelError
from mediator.languages.rdf import reader, streams
from mediator.languages.rdf.inputs import Input
from mediator.languages.rdf.terms import tagged_terms, values_of, written_terms
from mediator.logic.names import RDF, XSD
from mediator.logic.values import encode
from mediator.logic.xsd import term_of, value_of

ROOT = f'<rdf:RDF xmlns:rdf="{RDF}" xmlns:e="urn:e:">'


def read(content, suffix):
    data = content if isinstance(content, bytes) else content.encode()
    found = []
    for quads in reader.RdfReader(Input.of_bytes(data, f"a{suffix}", suffix), "urn:base/").batches():
        terms = [*quads.terms.to_pylist(), None]
        rows = zip(quads.subjects, quads.predicates, quads.objects, quads.graphs, strict=True)
        found += [tuple(terms[position] for position in row) for row in rows]
    return found


def xml(entities, value):
    element = f'<rdf:Description rdf:about="urn:a"><e:p>{value}</e:p></rdf:Description>'
    return f'<?xml version="1.0"?>\n<!DOCTYPE rdf:RDF [\n{entities}\n]>\n{ROOT}\n{element}\n</rdf:RDF>'


NEARLY_CANONICAL = st.one_of(
    st.from_regex(r"[-+]?[0-9]{1,20}(\.[0-9]{0,3})?", fullmatch=True),
    st.from_regex(
        r"[02]0[02][01]-[01][0-3]-[0-3][019](T[0-2][034]:[05]0:[056]0(\.[01]{1,7})?)?(Z|\+0[01]:00)?",
        fullmatch=True,
    ),
    st.text(max_size=6),
    st.sampled_from(["true", "0", "INF", "1.0E0", "P1D"]),
)
TYPES = ["integer", "int", "decimal", "double", "boolean", "date", "dateTime", "string", "anyURI", "duration"]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(NEARLY_CANONICAL, min_size=5))
def test_columns_convert_as_single_literals_do(texts):
    literals = [(text, XSD + name) for text in texts for name in TYPES]
    written = [pyoxigraph.Literal(text, datatype=pyoxigraph.NamedNode(name)) for text, name in literals]
    terms = tagged_terms(pa.array(map(str, written)), "x")
    assert terms.to_pylist() == [encode(term_of(*each)) for each in literals]
    values = terms.to_pylist()
    for position, value in zip(*values_of(terms), strict=True):
        values[position] = value.as_py()
    assert values == [encode(value_of(*each)) for each in literals]
    lines = "".join(f"<urn:s> <urn:p> {each} .\n" for each in written_terms(terms).to_pylist())
    assert [each.object for each in pyoxigraph.parse(lines, pyoxigraph.RdfFormat.N_TRIPLES)] == written


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_across_blocks(monkeypatch, encoding):
    monkeypatch.setattr(streams, "BLOCK_BYTES", 31)
    monkeypatch.setattr(reader, "_QUADS_AT_ONCE", 2)
    monkeypatch.setattr(reader, "_BATCH_BYTES", 1)
    text = "".join(f'<urn:a> <urn:p> "Grüße {n}" .\r\n' for n in range(9))
    assert [row[2] for row in read(text.encode(encoding), ".nt")] == [f"sGrüße {n}" for n in range(9)]


def test_internal_entities_as_editors_write_them():
    entities = """<!-- a > b --> <!ENTITY e 'urn:e:' > <!ENTITY inner "&e;x?a&amp;b">"""
    content = xml(entities, "&inner;\n2").replace("urn:a", "&e;a").replace("\n", "\r\n")
    assert read(content, ".owl") == [("Iurn:e:a", "Iurn:e:p", "surn:e:x?a&b\n2", None)]


def test_an_external_entity_is_never_read(tmp_path):
    (tmp_path / "secret").write_text("secret")
    with pytest.raises(ModelError, match=r"a.rdf:3: the entity `x` is external"):
        read(xml(f'<!ENTITY x SYSTEM "{(tmp_path / "secret").as_uri()}">', "&x;"), ".rdf")


def test_entity_expansion_is_bounded():
    nested = '<!ENTITY e0 "laugh">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    with pytest.raises(ModelError, match=r"a.rdf:3: .*too much text"):
        read(xml(nested, "&e9;"), ".rdf")
    with pytest.raises(ModelError, match=r"a.rdf:\d+.*(expand|amplification)"):
        read(xml(f'<!ENTITY e "{"x" * 60_000}">', "&e;" * 5000), ".rdf")


def test_trix():
    content = """<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"><graph><uri>urn:g</uri><triple>
    <uri> urn:a </uri><uri>urn:p</uri><plainLiteral xml:lang="en">a &amp; b</plainLiteral></triple></graph>
    <graph><triple><uri>urn:a</uri><uri>urn:p</uri>
    <typedLiteral datatype="urn:x"><b c="d">&lt;</b></typedLiteral></triple></graph></TriX>"""
    assert read(content, ".xml") == [
        ("Iurn:a", "Iurn:p", "len a & b", "Iurn:g"),
        ("Iurn:a", "Iurn:p", 'ourn:x <b c="d">&lt;</b>', None),
    ]


@pytest.mark.parametrize(
    ("suffix", "content", "message"),
    [
        (".nt", "<urn:a> <urn:p> <urn:b> .\n\n<urn:a> <urn:p> oops .\n", r"a.nt:3:17: (?s:.*)oops \."),
        (".nt", b'<urn:a> <urn:p> "\xc3\xa9" .\n<urn:a> <urn:p> "\xff" .', r"a.nt:2: byte 0xFF"),
        (".rdf", f'{ROOT}\n<e:C rdf:about="urn:a"/>\n', r"a.rdf:3:1: .*ends too early"),
        (".rdf", f"{ROOT}\n<e:C>\n</e:D></rdf:RDF>", r"a.rdf:3:3: .*mismatched tag"),
        (".rdf", f'{ROOT}\n\n<e:C rdf:about="a b"/>\n\n</rdf:RDF>', r"a.rdf:3: .*'a b'"),
        (".rdf", "", r"a.rdf:1:1: .*ends too early"),
        (".owl", '<Ontology xmlns="urn:o"><Prefix name=""/></Ontology>', r"a.owl is OWL/XML"),
        (".jsonld", '{"@id": "urn:a",\n"urn:p": oops}', r"a.jsonld:2:"),
        (".jsonld", '{"@context": "urn:context", "@id": "urn:a"}', r"a.jsonld:1: .*never fetched"),
        (".n3", "<a> <p> 1 .\n{ ?x <p> 1 } => { ?x <q> 2 } .\n\n", r"a.n3:2: N3 rules"),
        (
            ".trix",
            "<TriX><graph>\n<triple><uri>urn:a</uri></triple></graph></TriX>",
            r"a.trix:2: .*a triple has",
        ),
    ],
)
def test_a_fault_has_its_line(suffix, content, message):
    with pytest.raises(ModelError, match=message):
        read(content, suffix)
