"""Describing a service from its WSDL."""

import socket

import pytest
from lxml import etree

from mediator.algebra.schema import Element
from mediator.connectors.context import Context
from mediator.connectors.protocol import Selection
from mediator.connectors.soap import SoapConnector
from mediator.connectors.soap.lookups import reads_as_lookup
from mediator.logic.errors import ModelError, SourceError
from mediator.logic.types import INTEGER, OBJECT, STRING
from tests.support.http_server import HttpServer, Reply, in_turn
from tests.support.suites import suite
from tests.support.web_plans import soap
from tests.support.wsdl import complex_type, schema, sequence, wrapped


@pytest.fixture
def offline(monkeypatch):
    def refuse(*arguments):
        pytest.fail("the network was used")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


def described(name, context=None, **settings):
    return soap(suite("wsdl") / name, **settings).describe(context or Context(timeout=20))


def test_every_wsdl_of_the_suite_is_described_offline(offline):
    files = sorted(suite("wsdl").rglob("*.wsdl"))
    assert len(files) == 13
    for file in files:
        found = described(file)
        declared = etree.parse(file).find("{*}portType").iterfind("{*}operation")
        assert list(found.operations) == sorted({each.get("name") for each in declared}), file.name
        assert repr(found) == repr(described(file))
        assert found.structures.keys().isdisjoint(found.operations)
        lists = [(*each.inputs, *each.outputs) for each in found.operations.values()]
        for elements in lists + [each.elements for each in found.structures.values()]:
            assert len({each.name for each in elements}) == len(elements)
            assert all((each.type == OBJECT) == (each.structure in found.structures) for each in elements)


def test_elements_are_as_the_wsdl_declares_them(offline):
    banks = described("sekken/blz_service.wsdl")
    assert banks.operations["getBank"].inputs == (Element("blz", STRING, required=True),)
    assert [each.name for each in banks.structures["detailsType"].elements] == [
        "bezeichnung",
        "bic",
        "ort",
        "plz",
    ]
    jira = described("sekken/jira.wsdl")
    (comments,) = jira.operations["getComments"].outputs
    assert (comments.structure, comments.repeated) == ("RemoteComment", True)
    # `id` is inherited.
    assert {"id", "key", "summary"} <= {each.name for each in jira.structures["RemoteIssue"].elements}


def test_an_undefined_type_gives_a_warning_and_keeps_its_operations(offline):
    context = Context()
    found = described("sekken/data_exchange.wsdl", context, operations=["getNxt"])
    assert found.operations["getNext"].outputs[0].type == STRING
    undefined, unknown = context.warnings
    assert "does not define `YFUDataExchange`" in undefined
    assert "did you mean `getNext`" in unknown


def test_the_port_can_be_chosen(offline):
    path = suite("wsdl") / "sekken/taxcloud.wsdl"
    assert not soap(path).contract(Context()).is_soap12
    assert soap(path, service="TaxCloud", port="TaxCloudSoap12").contract(Context()).is_soap12
    with pytest.raises(ModelError, match="no SOAP port `TaxCloudSoap13`; did you mean `TaxCloudSoap12`"):
        described(path, port="TaxCloudSoap13")
    with pytest.raises(ModelError, match="no SOAP service `Rates`; it has `TaxCloud`"):
        described(path, service="Rates")


def importing(location):
    return f'<xs:import namespace="urn:other" schemaLocation="{location}"/>'


def circle():
    """A WSDL and schemas in two folders that import and include each other; two types are called `Item`."""
    item = complex_type("Item", sequence('<xs:element name="other" xmlns:o="urn:other" type="o:Item"/>'))
    back = '<xs:import namespace="urn:test" schemaLocation="../first.xsd"/>'
    back += '<xs:include schemaLocation="third.xsd"/>'
    third = '<xs:include schemaLocation="second.xsd"/>' + complex_type(
        "Item", sequence("n:int", "back:t:Item?")
    )
    return {
        "service.wsdl": wrapped("", sequence("item:t:Item"), '<xs:include schemaLocation="first.xsd"/>'),
        "first.xsd": schema(importing("deep/second.xsd") + item),
        "deep/second.xsd": schema(back, "urn:other"),
        "deep/third.xsd": schema(third, "urn:other"),
    }


def assert_circle_resolves(connector):
    found = connector.describe(Context())
    (item,) = found.operations["Get"].outputs
    (other,) = found.structures[item.structure].elements
    number, back = found.structures[other.structure].elements
    assert (number.type, back.structure) == (INTEGER, item.structure)
    assert list(found.structures) == ["Item", "Item_2"]


def test_nested_and_circular_imports_resolve_or_the_missing_file_is_named(tmp_path, offline):
    (tmp_path / "deep").mkdir()
    for name, text in circle().items():
        (tmp_path / name).write_text(text)
    assert_circle_resolves(soap("service.wsdl", tmp_path))
    (tmp_path / "deep/third.xsd").unlink()
    with pytest.raises(SourceError, match=r"the document .*deep.third\.xsd cannot be read"):
        soap("service.wsdl", tmp_path).describe(Context())


def serving(files):
    return HttpServer(
        lambda request: Reply(files[request.path[1:]]) if request.path[1:] in files else Reply("", 404)
    )


def test_imports_over_http_resolve_or_the_missing_document_is_named():
    with serving(files := circle()) as server:
        assert_circle_resolves(soap(server.url + "service.wsdl"))
        assert len(server.requests) == 4
        del files["deep/third.xsd"]
        with pytest.raises(
            SourceError, match=r"HTTP 404 Not Found for the document http://.*/deep/third\.xsd"
        ):
            soap(server.url + "service.wsdl").describe(Context())


def test_relative_imports_start_where_a_redirect_led():
    with serving(circle()) as server:
        moved = Reply("", 302, {"Location": "/service.wsdl"})
        server.answer = in_turn(moved, server.answer)
        assert_circle_resolves(soap(server.url + "old/place?wsdl"))


def test_imports_get_no_credentials_on_other_hosts_and_no_local_files(tmp_path):
    (tmp_path / "local.xsd").write_text(schema("", "urn:other"))
    with serving({"x.xsd": schema("", "urn:other")}) as elsewhere, serving(files := {}) as server:
        files["a.wsdl"] = wrapped(types=importing(elsewhere.url + "x.xsd"))
        files["b.wsdl"] = wrapped(types=importing((tmp_path / "local.xsd").as_uri()))
        soap(server.url + "a.wsdl", token="t0ken").describe(Context())
        sent = [each.requests[0].headers["Authorization"] for each in (server, elsewhere)]
        assert sent == ["Bearer t0ken", None]
        with pytest.raises(SourceError, match="a WSDL from the web may not import"):
            soap(server.url + "b.wsdl").describe(Context())


def test_a_wsdl_may_import_another(tmp_path):
    whole = wrapped(sequence("id:int"))
    start, service = whole[: whole.index("<types>")], whole[whole.index("<service") :]
    (tmp_path / "outer.wsdl").write_text(
        f'{start}<import namespace="urn:test" location="inner.wsdl"/>{service}'
    )
    (tmp_path / "inner.wsdl").write_text(whole.replace(service, "</definitions>"))
    assert list(soap("outer.wsdl", tmp_path).describe(Context()).operations) == ["Get"]


def test_documentation_becomes_comments(tmp_path):
    noted = "<xs:annotation><xs:documentation>The\n  key.</xs:documentation></xs:annotation>"
    text = wrapped(sequence(f'<xs:element name="id" type="xs:int">{noted}</xs:element>'))
    (tmp_path / "a.wsdl").write_text(
        text.replace("<input m", "<documentation>Gets it.</documentation><input m")
    )
    operation = soap("a.wsdl", tmp_path).describe(Context()).operations["Get"]
    assert (operation.comment, operation.inputs[0].comment) == ("Gets it.", "The key.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not well-formed XML"),
        ("<html/>", r"not a WSDL 1\.1 document"),
        ('<definitions xmlns="http://schemas.xmlsoap.org/wsdl/"/>', "no service with a SOAP port"),
        (wrapped("<xs:sequence><xs:wrong/></xs:sequence>"), r"WSDL is not valid .*wrong"),
    ],
    ids=range(4),
)
def test_a_broken_wsdl_is_a_clear_failure(tmp_path, text, message):
    (tmp_path / "a.wsdl").write_text(text)
    with pytest.raises(SourceError, match=message):
        soap("a.wsdl", tmp_path).describe(Context())


def test_a_drafts_path_starts_at_the_workspace(tmp_path, monkeypatch):
    (tmp_path / "specs").mkdir()
    (tmp_path / "specs/a.wsdl").write_text(wrapped())
    monkeypatch.chdir(tmp_path / "specs")
    draft = SoapConnector.draft("credit", "a.wsdl", Selection(), tmp_path)
    assert draft.settings == {"kind": "soap", "url": "specs/a.wsdl", "operations": ["Get"]}


def test_source_add_knows_a_wsdl_by_its_name():
    known = [
        "a.wsdl",
        "https://example.org/a.WSDL?v=2",
        "http://example.org/a.asmx?WSDL",
        "http://h/a?singleWsdl",
    ]
    assert list(filter(SoapConnector.recognises, [*known, "wsdl.db", "https://example.org/sparql"])) == known


def test_only_names_that_read_as_look_ups_count():
    reading = [
        "GetRate",
        "get_rate",
        "listOrders",
        "CustomerLookup",
        "doGetItems",
        "findByNameAndCity",
        "IsValid",
    ]
    doubtful = [
        "SaveSearch",
        "getOrCreateUser",
        "GetNextMessage",
        "checkOut",
        "Issue",
        "Listen",
        "addLookup",
        "op1",
    ]
    assert list(filter(reads_as_lookup, [*reading, *doubtful, "findByIdAndDelete", "1"])) == reading
