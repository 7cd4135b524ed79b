"""How messages are written and read, against hand-written WSDL files and replies."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest
from lxml import etree

from mediator.connectors.context import Context
from mediator.logic.errors import ModelError, SourceError
from mediator.logic.values import lexical
from tests.support.http_server import HttpServer, Reply, in_turn
from tests.support.suites import suite
from tests.support.web_plans import invoke, rows, soap
from tests.support.wsdl import complex_type, envelope, response, sequence, wrapped, wsdl

XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
ENC = "{http://schemas.xmlsoap.org/soap/encoding/}"


class Exchange:
    """Calls an operation once; then `sent` is the envelope and `warnings` are the query's."""

    def __init__(self, server, folder):
        self.server, self.folder = server, folder

    def __call__(self, description, reply, *outputs, inputs=None, operation="Get", **settings):
        (self.folder / "service.wsdl").write_text(description)
        self.server.answer = in_turn(reply)
        connector = soap(
            "service.wsdl", self.folder, endpoint=self.server.url, operations=[operation], **settings
        )
        context = Context()
        self.schema = connector.describe(context)
        keys = {name: [value] for name, value in (inputs or {}).items()}
        found = rows(connector, invoke(self.schema, operation, *keys, *outputs), keys, context, only=outputs)
        self.sent, self.warnings = etree.fromstring(self.server.requests[-1].body), context.warnings
        return found

    @property
    def wrapper(self):
        return self.sent.find("{*}Body")[0]


@pytest.fixture
def call(tmp_path):
    with HttpServer(None) as server:
        yield Exchange(server, tmp_path)


def outline(node):
    return [(each.tag, outline(each) if len(each) else each.text) for each in node]


def type_name(node, attribute=XSI + "type"):
    prefix, _, name = node.get(attribute).partition(":")
    return f"{{{node.nsmap[prefix]}}}{name}"


def array_of(name, item):
    marker = f'<xs:attribute ref="enc:arrayType" w:arrayType="{item}[]"/>'
    return complex_type(
        name,
        f'<xs:complexContent><xs:restriction base="enc:Array">{marker}</xs:restriction></xs:complexContent>',
    )


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        (
            "decimal",
            "12345678901234567890.123456789012345678",
            Decimal("12345678901234567890.123456789012345678"),
        ),
        ("long", "-42", -42),
        ("double", "0.001234", 0.001234),
        ("boolean", "true", True),
        ("date", "2018-06-06", date(2018, 6, 6)),
        ("dateTime", "2018-06-06T10:00:00Z", datetime(2018, 6, 6, 10, tzinfo=UTC)),
        ("duration", "P1DT2H", timedelta(hours=26)),
        ("base64Binary", "aGk=", b"hi"),
        ("hexBinary", "6869", b"hi"),
        ("token", "x", "x"),
        ("t:Small", "7", 7),
    ],
)
def test_values_of_each_type_go_both_ways(call, kind, text, value):
    small = '<xs:simpleType name="Small"><xs:restriction base="xs:int"/></xs:simpleType>'
    description = wrapped(sequence(f"x:{kind}"), sequence(f"y:{kind}"), small)
    assert call(description, response(f"<y>{text}</y>"), "y", inputs={"x": value}) == [(value,)]
    assert outline(call.wrapper) == [("x", text)]
    assert call.server.requests[0].headers["SOAPAction"] == '"urn:get"'


def test_a_dates_zone_is_kept_and_a_date_in_a_datetime_field_gives_a_warning(call):
    description = wrapped("", sequence("day:date", "at:dateTime*"))
    reply = response("<day>2018-06-06+02:00</day><at>2018-06-06</at><at>2018-06-06T08:00:00+02:00</at><at/>")
    ((day, at, _),) = call(description, reply, "day", "at", "at#2")
    assert (lexical(day), lexical(at)) == ("2018-06-06+02:00", "2018-06-06T08:00:00+02:00")
    assert call.warnings == ["source `credit`: 2 values of `Get.at` could not be read"]


def test_nil_and_missing_elements_give_no_row_but_empty_text_does(call):
    description = wrapped("", sequence("a:string?", "b:string?", "c:string?"))
    reply = response('<a/><b xsi:nil="true"/>')
    assert [call(description, reply, each) for each in "abc"] == [[("",)], [], []]


def test_any_content_is_kept_as_xml_text(call):
    description = wrapped("", sequence("data:anyType*", '<xs:any maxOccurs="unbounded"/>'))
    reply = response('<data>a &lt; <t:b id="1">c</t:b></data><data xsi:type="xs:int">5</data><more>x</more>')
    assert call(description, reply, "data") == [('a &lt; <t:b xmlns:t="urn:test" id="1">c</t:b>',), ("5",)]
    assert call(description, reply, "any") == [("<more>x</more>",)]


def test_attributes_and_simple_content(call):
    attributes = (
        '<xs:attribute name="unit" type="xs:string" default="EUR"/><xs:attribute name="value" type="xs:int"/>'
    )
    money = complex_type(
        "Money",
        f'<xs:simpleContent><xs:extension base="xs:decimal">{attributes}</xs:extension></xs:simpleContent>',
    )
    description = wrapped(sequence("limit:t:Money"), sequence("price:t:Money*"), money)
    reply = response('<price unit="USD" value="1">1.50</price><price value="2">2</price>')
    inputs = {"limit.value": Decimal("9.5"), "limit.unit": 'G"BP'}
    found = call(description, reply, "price.value", "price.unit", "price.attr_value", inputs=inputs)
    assert found == [(Decimal("1.5"), "USD", 1), (2, "EUR", 2)]
    assert (call.wrapper[0].text, dict(call.wrapper[0].attrib)) == ("9.5", {"unit": 'G"BP'})


def test_a_choice_is_written_in_the_schemas_order(call):
    choice = f"<xs:choice>{sequence('id:int', 'year:int')}{sequence('name:string', 'year:int')}</xs:choice>"
    note = '<xs:element name="note" type="xs:string" nillable="true"/>'
    description = wrapped(sequence(choice, note, "more:string?"), choice)
    assert call(description, response("<id>3</id>"), "out_id", inputs={"year": 2020, "name": "n"}) == [(3,)]
    assert outline(call.wrapper) == [("name", "n"), ("year", "2020"), ("note", None)]
    assert call.wrapper[2].get(XSI + "nil") == "true"
    assert not any(each.required or each.repeated for each in call.schema.operations["Get"].inputs)


def test_recursive_and_derived_types(call):
    added = f'<xs:extension base="t:Unit">{sequence("city:string")}</xs:extension>'
    extension = f"<xs:complexContent>{added}</xs:complexContent>"
    types = complex_type("Office", extension) + complex_type("Unit", sequence("name:string", "part:t:Unit*"))
    description = wrapped(sequence("like:t:Unit"), sequence("top:t:Unit"), types)
    office = '<part xsi:type="t:Office"><name>c</name><city>Ulm</city></part>'
    reply = response(
        f"<top><name>a</name><part><name>b</name>{office}</part><part><name>d</name></part></top>"
    )
    inputs = {"like.city": "Ulm", "like.name": "x"}
    assert call(description, reply, "top.part.name", "top.part.part.city", inputs=inputs) == [("b", "Ulm")]
    assert outline(call.wrapper) == [("like", [("name", "x"), ("city", "Ulm")])]
    assert type_name(call.wrapper[0]) == "{urn:test}Office"
    assert list(call.schema.structures) == ["Unit"]


def test_document_style_without_a_wrapper(call):
    types = "".join(f'<xs:element name="{name}" type="xs:int"/>' for name in "abc")
    description = wsdl(
        types,
        '<part name="p" element="t:a"/><part name="q" element="t:b"/>',
        '<part name="p" element="t:c"/>',
    )
    assert call(description, envelope("<t:c>3</t:c>"), "c", inputs={"b": 2, "a": 1}) == [(3,)]
    assert outline(call.sent.find("{*}Body")) == [("{urn:test}a", "1"), ("{urn:test}b", "2")]


def test_rpc_literal(call):
    description = (suite("wsdl") / "sekken/rpc_literal.wsdl").read_text()
    reply = envelope("<t:anyName><result><data1>5</data1><data2>6</data2></result></t:anyName>")
    inputs = {"in.data1": 1, "in.data2": 2}
    assert call(description, reply, "op2Return.data2", inputs=inputs, operation="op2") == [(6,)]
    assert call.wrapper.tag == "{http://op2Namespace.com}op2"
    assert outline(call.wrapper) == [("in", [("data1", "1"), ("data2", "2")])]
    assert not any(each.attrib for each in call.sent.iter())


def test_rpc_encoded_with_arrays_and_references(call):
    entry = complex_type("Entry", sequence("mailId:enc:int", "referenceId:enc:int", "date:dateTime"))
    types = entry + array_of("Entries", "t:Entry") + array_of("Numbers", "xs:int")
    parts = '<part name="user" type="enc:string"/><part name="ids" type="t:Numbers"/>'
    description = wsdl(types, parts, '<part name="listReturn" type="t:Entries"/>', style="rpc", use="encoded")
    reply = Reply((suite("wsdl") / "sekken/responses/multi_ref.xml").read_bytes())
    inputs = {"user": "ann", "ids": 1, "ids#2": 2}
    found = call(description, reply, "listReturn.mailId", "listReturn.referenceId", inputs=inputs)
    assert found == [(708021, 0), (855763, 0), (972219, 0)]
    assert outline(call.wrapper) == [("user", "ann"), ("ids", [("item", "1"), ("item", "2")])]
    user, ids = call.wrapper
    assert type_name(user) == "{http://www.w3.org/2001/XMLSchema}string"
    assert type_name(ids, ENC + "arrayType") == "{http://www.w3.org/2001/XMLSchema}int[2]"
    assert list(call.wrapper.attrib.values()) == [ENC[1:-1]]
    for target in ("", '<m id="x" href="#x"/>'):
        with pytest.raises(SourceError, match="refers to `#x`, which it lacks"):
            call(
                description,
                envelope(f'<t:r><listReturn href="#x"/></t:r>{target}'),
                "listReturn",
                inputs=inputs,
            )


def test_a_real_services_reply(call):
    folder = suite("wsdl") / "sekken"
    description, reply = (
        (folder / "taxcloud.wsdl").read_text(),
        Reply((folder / "responses/taxcloud.xml").read_bytes()),
    )
    path, inputs = "LookupResult.Messages.ResponseMessage.Message", {"deliveredBySeller": False}
    assert call(description, reply, path, inputs=inputs, operation="Lookup") == [
        ("Invalid apiLoginID and/or apiKey",)
    ]
    assert outline(call.wrapper) == [("{http://taxcloud.net}deliveredBySeller", "false")]


@pytest.mark.parametrize(
    ("file", "pattern", "text"),
    [
        ("soap_fault12", "MessageTimeout", "Sender Timeout"),
        ("soap_fault12", "MaxTime", "Sender Timeout"),
        ("another_soap_fault", "ERR_NO_SESSION", "Wrong session message"),
    ],
)
def test_real_faults_even_with_status_200(call, file, pattern, text):
    reply = Reply((suite("wsdl") / f"sekken/responses/{file}.xml").read_bytes())
    assert call(wrapped(), reply, not_found=[pattern]) == []
    with pytest.raises(SourceError, match=text):
        call(wrapped(), reply)


def test_constant_headers_are_sent_and_never_quoted(call):
    content = sequence("user:string", "secret:string")
    login = f'<xs:element name="Login"><xs:complexType>{content}</xs:complexType></xs:element>'
    description = wrapped(types=login, header='<part name="Login" element="t:Login"/>')
    headers = {"Login": {"secret": "a<&b", "user": "ann"}, "{urn:x}Trace": {"@on": True, "level": [1, 2]}}
    call(description, response(""), soap_headers=headers)
    assert outline(call.sent[0]) == [
        ("{urn:test}Login", [("user", "ann"), ("secret", "a<&b")]),
        ("{urn:x}Trace", [("{urn:x}level", "1"), ("{urn:x}level", "2")]),
    ]
    assert call.sent[0][1].get("on") == "true"
    fault = envelope(
        "<s:Fault><faultcode>Client</faultcode><faultstring>not a&lt;&amp;b</faultstring></s:Fault>", 500
    )
    with pytest.raises(SourceError, match=r"Client: not \*\*\*$"):
        call(description, fault, soap_headers=headers)
    for wrong, message in (
        ({"Logon": {}}, "did you mean `Login`"),
        ({"Login": {"usr": ""}}, "did you mean `user`"),
        ({"Login": "x"}, "must be a table"),
        ({"{urn:x}a b": "x"}, "XML does not allow"),
    ):
        with pytest.raises(ModelError, match=message):
            call(description, response(""), soap_headers=wrong)


def test_addressing_headers_are_sent_when_the_wsdl_names_an_action(call):
    action = 'message="t:In" xmlns:a="http://www.w3.org/2007/05/addressing/metadata" a:Action="urn:act"'
    call(wrapped().replace('message="t:In"', action), response(""))
    assert (call.sent.findtext(".//{*}Action"), call.sent.findtext(".//{*}To")) == (
        "urn:act",
        call.server.url,
    )


def test_attachments_and_other_encodings(call):
    description = wrapped("", sequence("file:base64Binary?", "name:string?"))
    root = response(
        '<file><x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:a%401"/></file>'
    ).body
    body = (
        b"--b\r\nContent-ID: <root>\r\n\r\n%s\r\n--b\r\nContent-ID: <a@1>\r\n\r\n\x00\xff\r\n\n\r\n--b--\r\n"
    )
    mtom = Reply(
        body % root.encode(), 200, {"Content-Type": 'multipart/related; boundary="b"; start="<root>"'}
    )
    assert call(description, mtom, "file") == [(b"\x00\xff\r\n\n",)]
    latin = response("<name>Jörg</name>").body.encode("latin-1")
    assert call(description, Reply(latin, 200, {"Content-Type": "text/xml; charset=ISO-8859-1"}), "name") == [
        ("Jörg",)
    ]


def test_the_reply_of_another_operation_is_a_failure(call):
    with pytest.raises(SourceError, match="holds `Other`, not `GetResponse`"):
        call(wrapped("", sequence("a:string")), envelope("<t:Other/>"), "a")


def test_entities_are_never_read(call, tmp_path):
    (tmp_path / "private.txt").write_text("private")
    for declaration in (
        f'<!DOCTYPE e [<!ENTITY x SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>',
        f'<!DOCTYPE e SYSTEM "{call.server.url}entities.dtd">',
    ):
        with pytest.raises(SourceError, match="uses XML entities"):
            call(wrapped("", sequence("a:string")), Reply(declaration + response("<a>&x;</a>").body), "a")
        with pytest.raises(SourceError, match="uses XML entities"):
            call(declaration + wrapped().replace("<types>", "<types>&x;"), response(""))
    assert {each.method for each in call.server.requests} == {"POST"}
