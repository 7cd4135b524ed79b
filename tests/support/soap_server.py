"""A spyne server on loopback that counts the calls it gets.

with SoapServer() as server:        # or SoapServer(MyService, soap12=True, delay=0.05)
    ...  # server.wsdl, server.calls, server.peak
"""

import io
from datetime import date
from decimal import Decimal
from wsgiref.util import setup_testing_defaults

import tests.support.spyne_imports  # noqa: F401

# isort: split
import spyne
from lxml import etree
from spyne import Array, ComplexModel, Fault, Integer, ServiceBase, Unicode, XmlAttribute, rpc
from spyne.protocol.soap import Soap11, Soap12
from spyne.server.wsgi import WsgiApplication

from tests.support.http_server import HttpServer, Reply

NAMESPACE = "https://example.org/credit"
RATES = {"EUR": Decimal("1"), "USD": Decimal("0.92"), "GBP": Decimal("1.17"), "JPY": Decimal("0.0061")}
# Each company's grades by year; the last is the current one.
GRADES = {"DE1": {2022: "B", 2023: "A"}, "FR2": {2023: "C"}, "US3": {2021: "A", 2022: "A", 2023: "B"}}
Required = Unicode(min_occurs=1, nillable=False)


class Assessment(ComplexModel):
    __namespace__ = NAMESPACE
    year = Integer
    grade = Unicode
    agency = XmlAttribute(Unicode)


class Period(ComplexModel):
    __namespace__ = NAMESPACE
    first = Integer(min_occurs=1, nillable=False)
    last = Integer(min_occurs=1, nillable=False)


def _grades(vat):
    if vat not in GRADES:
        raise Fault("Client.NotFound", f"no company {vat}")
    return GRADES[vat]


class Credit(ServiceBase):
    """Unknown currencies and companies give the fault `Client.NotFound`."""

    @rpc(Required, _returns=spyne.Decimal, _out_variable_name="rate")
    def GetRate(ctx, currency):
        """Euros for one unit of a currency."""
        if currency not in RATES:
            raise Fault("Client.NotFound", f"no currency {currency}")
        return RATES[currency]

    @rpc(Required, _returns=(Unicode, spyne.Date, Unicode), _out_variable_names=("grade", "since", "vat"))
    def GetRating(ctx, vat):
        year, grade = max(_grades(vat).items())
        return grade, date(year, 1, 1), vat

    @rpc(Required, Period, _returns=Array(Assessment), _out_variable_name="history")
    def GetHistory(ctx, vat, period):
        years = range(period.first, period.last + 1) if period else _grades(vat)
        return [Assessment(year=y, grade=g, agency="Acme") for y, g in _grades(vat).items() if y in years]

    @rpc(_returns=Unicode(max_occurs="unbounded"), _out_variable_name="currency")
    def ListCurrencies(ctx):
        return list(RATES)

    @rpc(Unicode(max_occurs="unbounded"), _returns=Unicode, _out_variable_name="joined")
    def GetJoined(ctx, word):
        return "|".join(word or ())

    @rpc(Required, _returns=spyne.Boolean)
    def DeleteRating(ctx, vat):
        return vat in GRADES


class SoapServer(HttpServer):
    def __init__(self, service=Credit, *, soap12=False, **options):
        protocol = Soap12 if soap12 else Soap11
        application = spyne.Application(
            [service], NAMESPACE, in_protocol=protocol(validator="lxml"), out_protocol=protocol()
        )
        self._application = WsgiApplication(application)
        super().__init__(self.serve, **options)
        self.wsdl = f"{self.url}?wsdl"

    @property
    def calls(self):
        """For each call that arrived: the operation, then the texts of its inputs."""
        bodies = (etree.fromstring(each.body).find("{*}Body")[0] for each in self.requests if each.body)
        return [(etree.QName(each).localname, *each.itertext()) for each in bodies]

    def serve(self, request):
        path, _, query = request.path.partition("?")
        environment = {
            "REQUEST_METHOD": request.method,
            "PATH_INFO": path,
            "QUERY_STRING": query,
            "HTTP_HOST": request.headers["Host"],
            "CONTENT_TYPE": request.headers.get("Content-Type", ""),
            "CONTENT_LENGTH": str(len(request.body)),
            "wsgi.input": io.BytesIO(request.body),
            "wsgi.url_scheme": self.url.partition(":")[0],
        }
        setup_testing_defaults(environment)
        reply = Reply()

        def start(status, headers):
            reply.status, reply.headers = int(status[:3]), dict(headers)

        reply.body = b"".join(self._application(environment, start))
        return reply
