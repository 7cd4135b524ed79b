import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mediator.algebra.schema import (
    Column,
    Element,
    ForeignKey,
    Operation,
    Relation,
    SourceSchema,
    Structure,
    Style,
)
from mediator.logic.errors import ModelError, Text
from mediator.logic.types import ANY, INTEGER, OBJECT, STRING, Kind, Type, decimal_type
from mediator.logic.values import IRI
from mediator.workspace import ontology
from mediator.workspace.changes import Changes
from mediator.workspace.layout import list_files
from mediator.workspace.ontology import load_ontology, read_ontology, write_ontology
from tests.support.workspaces import write

ORDERS = Relation(
    "Order Details",
    (
        Column("id", INTEGER, nullable=False, declared="INTEGER"),
        Column("price", decimal_type(2, 8), comment='Net, in "cents"'),
    ),
    primary_key=("id",),
    foreign_keys=(ForeignKey(("id",), "orders", ("no",), enforced=False),),
)
SCHEMA = SourceSchema(Style.TABLES, {ORDERS.name: ORDERS})

names = st.text(max_size=6) | st.sampled_from(["not", "true", "key", "column", "Table", "_x", "订单", "a#b"])
comments = st.none() | st.text(max_size=20)
keys = st.lists(names, min_size=1, max_size=2).map(tuple)
types = (
    st.frozensets(st.sampled_from(Kind), max_size=3).map(Type)
    | st.builds(decimal_type, st.integers(0, 20), st.integers(0, 25))
    | st.sampled_from([ANY, OBJECT, STRING])
)


def several(parts):
    return st.lists(parts, max_size=3).map(tuple)


def by_name(parts):
    return several(parts).map(lambda found: {each.name: each for each in found})


columns = st.builds(Column, names, types, st.booleans(), st.text(max_size=9), comments)
links = st.builds(ForeignKey, keys, names, keys, st.booleans())
relations = st.builds(
    Relation,
    *(names, several(columns), st.just(()) | keys, several(keys), several(links)),
    *(st.none() | names, st.booleans(), comments),
)
elements = several(
    st.builds(Element, names, types, st.none() | names, st.booleans(), st.booleans(), comments)
)
iris = several(
    st.sampled_from(
        [
            "https://example.org/Place",
            "http://www.w3.org/2000/01/rdf-schema#label",
            "urn:x:ä",
            "http://h/a%20b",
        ]
    ).map(IRI)
)
schemas = st.builds(
    SourceSchema,
    st.sampled_from(Style),
    by_name(relations),
    by_name(st.builds(Operation, names, elements, elements, comments)),
    by_name(st.builds(Structure, names, elements)),
    iris,
    iris,
)


@settings(max_examples=120, deadline=None, derandomize=True, database=None)
@given(schemas)
def test_any_schema_comes_back_unchanged(schema):
    text = write_ontology("crm", schema)
    again = read_ontology(Text("crm.ol", text))
    assert again == schema
    assert write_ontology("crm", again) == text


def test_the_file_reads_as_signatures():
    assert write_ontology("crm", SCHEMA).splitlines()[1:] == [
        "",
        'crm:Source[holds -> "tables"]@crm.',
        "",
        "'Order Details':Table[properties -> {id, price, ref_id}, primaryKey -> key(id)]@crm.",
        "column('Order Details', id)[range -> Integer, mandatory -> true, declared -> \"INTEGER\"]@crm.",
        "column('Order Details', price)[range -> Decimal, digits -> 8, scale -> 2, "
        'comment -> "Net, in \\"cents\\""]@crm.',
        "link('Order Details', ref_id)[range -> orders, columns -> key(id), references -> key(no), "
        "enforced -> false]@crm.",
    ]


def test_a_wide_table_is_wrapped():
    wide = Relation("t", tuple(Column(f"column_{number}", STRING) for number in range(60)))
    schema = SourceSchema(Style.TABLES, {"t": wide})
    text = write_ontology("crm", schema)
    assert max(map(len, text.splitlines())) <= 110
    assert read_ontology(Text("crm.ol", text)) == schema


@pytest.mark.parametrize(
    "line",
    [
        "column(nowhere, id)[range -> Integer]@crm.",
        "column('Order Details', x)[range -> Integr]@crm.",
        "?X:A :- ?X:B.",
        "p(1).",
        "?- ?X:A.",
    ],
)
def test_a_foreign_statement_is_pointed_at(line):
    with pytest.raises(ModelError, match=r"crm.ol:9:1: this statement does not fit"):
        read_ontology(Text("crm.ol", write_ontology("crm", SCHEMA) + line))


def stored(folder, schema):
    write(folder, {"ontologies/sources/crm.ol": write_ontology("crm", schema)})
    (file,) = list_files(folder, Changes(str(folder)))
    return file


def test_the_parsed_form_is_kept_until_the_file_changes(tmp_path, monkeypatch):
    file = stored(tmp_path, SCHEMA)
    assert load_ontology(file, tmp_path) == SCHEMA
    with monkeypatch.context() as patch:
        patch.setattr(ontology, "read_statements", None)
        assert load_ontology(file, tmp_path) == SCHEMA
    empty = SourceSchema(Style.TABLES)
    assert load_ontology(stored(tmp_path, empty), tmp_path) == empty


@pytest.mark.parametrize("files", [{".mediator/schemas/crm.json": "[1"}, {".mediator": "not a folder"}])
def test_a_damaged_or_unwritable_cache_is_passed_over(tmp_path, files):
    assert load_ontology(stored(write(tmp_path, files), SCHEMA), tmp_path) == SCHEMA
