"""Small hand-written WSDL files and SOAP replies, for what spyne cannot serve."""

from tests.support.http_server import Reply

NAMESPACES = (
    'xmlns:t="urn:test" xmlns:xs="http://www.w3.org/2001/XMLSchema" '
    'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:enc="http://schemas.xmlsoap.org/soap/encoding/"'
)


def schema(declarations, namespace="urn:test"):
    return f'<xs:schema {NAMESPACES} targetNamespace="{namespace}">{declarations}</xs:schema>'


def sequence(*elements):
    """Each element is XML, or `name:type` with `?` or `*` after it."""

    def declared(short):
        name, kind = short.rstrip("?*").split(":", 1)
        occurs = {"?": 'minOccurs="0"', "*": 'minOccurs="0" maxOccurs="unbounded"'}.get(short[-1], "")
        return f'<xs:element name="{name}" type="{kind if ":" in kind else "xs:" + kind}" {occurs}/>'

    return (
        f"<xs:sequence>{''.join(each if '<' in each else declared(each) for each in elements)}</xs:sequence>"
    )


def complex_type(name, content):
    return f'<xs:complexType name="{name}">{content}</xs:complexType>'


def wsdl(
    types, request, response, *, style="document", use="literal", header="", address="http://127.0.0.1/"
):
    """A service with the one operation `Get`; `request`, `response` and `header` are message parts."""
    body = f'<soap:body use="{use}" namespace="urn:test"/>'
    bound = f'<soap:header message="t:Header" part="Login" use="{use}"/>' * bool(header)
    return f"""<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:w="http://schemas.xmlsoap.org/wsdl/"
      xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" {NAMESPACES} targetNamespace="urn:test">
      <types>{schema(types)}</types>
      <message name="In">{request}</message><message name="Out">{response}</message>
      <message name="Header">{header}</message>
      <portType name="Type">
        <operation name="Get"><input message="t:In"/><output message="t:Out"/></operation>
      </portType>
      <binding name="Binding" type="t:Type">
        <soap:binding style="{style}" transport="http://schemas.xmlsoap.org/soap/http"/>
        <operation name="Get"><soap:operation soapAction="urn:get"/>
          <input>{body}{bound}</input><output>{body}</output></operation>
      </binding>
      <service name="Service">
        <port name="Port" binding="t:Binding"><soap:address location="{address}"/></port>
      </service></definitions>"""


def wrapped(inputs="", outputs="", types="", **options):
    """A document-style WSDL whose wrappers `Get` and `GetResponse` have these contents."""
    for name, content in (("Get", inputs), ("GetResponse", outputs)):
        types += f'<xs:element name="{name}"><xs:complexType>{content}</xs:complexType></xs:element>'
    return wsdl(
        types, '<part name="p" element="t:Get"/>', '<part name="p" element="t:GetResponse"/>', **options
    )


def envelope(body, status=200):
    start = f'<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" {NAMESPACES}>'
    return Reply(f"{start}<s:Body>{body}</s:Body></s:Envelope>", status, {"Content-Type": "text/xml"})


def response(content):
    return envelope(f"<t:GetResponse>{content}</t:GetResponse>")
