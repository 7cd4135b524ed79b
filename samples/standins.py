"""Stand-ins for the example's SOAP service and SPARQL endpoint: real HTTP servers on loopback."""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import pyoxigraph

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
CREDIT = "https://example.org/credit"
OUTPUTS = {"GetRate": "euros", "GetRating": "grade"}


class Handler(BaseHTTPRequestHandler):
    def body(self):
        return self.rfile.read(int(self.headers.get("Content-Length", 0)))

    def reply(self, status, content_type, content):
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *arguments):
        """The demo shows the requests itself."""


class Credit(Handler):
    """The service that credit.wsdl describes, answering from credit.json."""

    @staticmethod
    def load(folder):
        return (folder / "credit.wsdl").read_text("utf-8"), json.loads((folder / "credit.json").read_bytes())

    def do_GET(self):
        wsdl = re.sub(r'(?<=location=")[^"]*', self.server.url, self.server.data[0])
        self.reply(200, "text/xml; charset=utf-8", wsdl.encode())

    def do_POST(self):
        try:
            call = ElementTree.fromstring(self.body()).find(f"{{{SOAP}}}Body")[0]
            operation = call.tag.removeprefix(f"{{{CREDIT}}}")
            output, value = OUTPUTS[operation], self.server.data[1][operation].get(call[0].text)
        except (ElementTree.ParseError, LookupError, TypeError):
            return self.fault("Client", "This is not a call of GetRate or GetRating")
        if value is None:
            return self.fault("Client.NotFound", "NotFound")
        result = f"<{output}>{escape(str(value))}</{output}>"
        self.envelope(200, f'<{operation}Response xmlns="{CREDIT}">{result}</{operation}Response>')

    def fault(self, code, text):
        self.envelope(
            500, f"<s:Fault><faultcode>s:{code}</faultcode><faultstring>{text}</faultstring></s:Fault>"
        )

    def envelope(self, status, body):
        message = f'<s:Envelope xmlns:s="{SOAP}"><s:Body>{body}</s:Body></s:Envelope>'
        self.reply(status, "text/xml; charset=utf-8", message.encode())


class Places(Handler):
    """SELECT and ASK queries over places.ttl."""

    @staticmethod
    def load(folder):
        store = pyoxigraph.Store()
        store.load(path=folder / "places.ttl")
        return store

    def do_GET(self):
        self.answer(parse_qs(urlsplit(self.path).query).get("query", [""])[0])

    def do_POST(self):
        text = self.body().decode(errors="replace")
        is_form = self.headers.get_content_type() == "application/x-www-form-urlencoded"
        self.answer(parse_qs(text).get("query", [""])[0] if is_form else text)

    def answer(self, query):
        results = pyoxigraph.QueryResultsFormat.JSON
        try:
            # The store would follow a SERVICE clause to any address.
            if re.search(r"(?i)service\s*(silent)?\s*(<|[?$]|[\w.-]*:|#)", query):
                raise ValueError("this endpoint does not take SERVICE")
            content = self.server.data.query(query).serialize(format=results)
        except (SyntaxError, ValueError, TypeError) as error:
            return self.reply(400, "text/plain; charset=utf-8", str(error).encode())
        self.reply(200, results.media_type, content)


class Server(ThreadingHTTPServer):
    request_queue_size = 64


@contextmanager
def serving(name, folder, port):
    """Runs `credit` or `places` on the data in a folder, and yields its URL. Port 0 is any free one."""
    handler = {"credit": Credit, "places": Places}[name]
    data = handler.load(folder)
    with Server(("127.0.0.1", port), handler) as server:
        server.data, server.url = data, f"http://127.0.0.1:{server.server_port}/{name}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server.url
        finally:
            server.shutdown()
