"""A real `oxigraph` server process behind a proxy that counts the queries it gets.

with SparqlServer(turtle) as server:    # or SparqlServer(turtle, row_limit=10_000, delay=0.05)
    ...  # server.url, server.queries, server.peak
"""

import http.client
import json
import shutil
import socket
import subprocess
import sysconfig
import time
from contextlib import closing
from urllib.parse import parse_qs, quote

from tests.support.http_server import HttpServer, Reply
from tests.support.suites import missing


def query_of(request):
    return parse_qs(request.body.decode() or request.path.partition("?")[2])["query"][0]


class SparqlServer(HttpServer):
    """With `row_limit`, replies are cut at that many rows, with status 200 and no notice."""

    def __init__(self, turtle="", *, row_limit=None, **options):
        self.row_limit = row_limit
        self._start()
        super().__init__(self.forward, **options)
        self.url = f"{self.address}/sparql"
        try:
            self.load(turtle)
        except BaseException:
            self.close()
            raise

    @property
    def queries(self):
        return [query_of(each) for each in self.requests]

    def load(self, turtle, graph=None):
        """Replaces the default graph, or a named one."""
        target = f"/store?graph={quote(graph, safe='')}" if graph else "/store?default"
        reply = self._send("PUT", target, turtle.encode(), {"Content-Type": "text/turtle"})
        assert reply.status < 300, reply.body

    def forward(self, request):
        headers = {
            name: request.headers[name] for name in ("Accept", "Content-Type") if name in request.headers
        }
        target = "/query" + "".join(request.path.partition("?")[1:])
        reply = self._send(request.method, target, request.body or None, headers)
        if self.row_limit and reply.status == 200:
            result = json.loads(reply.body)
            del result["results"]["bindings"][self.row_limit :]
            reply.body = json.dumps(result)
        return reply

    def close(self):
        super().close()
        self._process.kill()
        self._process.wait()

    def _send(self, method, target, body, headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self._port, timeout=60)) as connection:
            connection.request(method, target, body, headers)
            response = connection.getresponse()
            return Reply(
                response.read(), response.status, {"Content-Type": response.getheader("Content-Type", "")}
            )

    def _start(self):
        program = shutil.which("oxigraph", path=sysconfig.get_path("scripts")) or shutil.which("oxigraph")
        if program is None:
            missing("the `oxigraph` package is not installed")
        # Another process may take the free port first; then oxigraph ends, and is started again.
        for _ in range(5):
            with socket.create_server(("127.0.0.1", 0)) as probe:
                self._port = probe.getsockname()[1]
            command = [program, "serve", "--bind", f"127.0.0.1:{self._port}"]
            self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            end = time.monotonic() + 30
            while self._process.poll() is None and time.monotonic() < end:
                try:
                    socket.create_connection(("127.0.0.1", self._port)).close()
                    return
                except OSError:
                    time.sleep(0.02)
            self._process.kill()
            self._process.wait()
        raise RuntimeError("oxigraph did not start")
