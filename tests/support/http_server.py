"""A real HTTP server on loopback that answers by a function and records what reaches it.

with HttpServer(lambda request: Reply(b"hello")) as server:
    ...  # server.url, server.requests, server.peak
"""

import select
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Request:
    method: str
    path: str
    headers: Message
    body: bytes
    connection: socket.socket


@dataclass
class Reply:
    body: bytes | str = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    # Sends only this many bytes of the body, and hangs up.
    break_after: int | None = None


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        reply = self.server.owner.handle(
            Request(self.command, self.path, self.headers, body, self.connection)
        )
        if reply is None:
            self.close_connection = True
            return
        content = reply.body.encode() if isinstance(reply.body, str) else reply.body
        self.send_response(reply.status)
        for name, value in {**reply.headers, "Content-Length": len(content)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[: reply.break_after])
        self.close_connection |= reply.break_after is not None

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def finish_request(self, connection, address):
        self.owner.connections.append(connection)
        # Clients hang up and fail handshakes on purpose.
        with suppress(OSError):
            if self.owner.tls:
                with self.owner.tls.wrap_socket(connection, server_side=True) as secured:
                    super().finish_request(secured, address)
            else:
                super().finish_request(connection, address)


class HttpServer:
    """`answer` gives the Reply to a Request, or None to hang up. Each answer waits `delay` seconds first."""

    def __init__(self, answer, *, tls=None, delay=0.0):
        self.answer, self.tls, self.delay = answer, tls, delay
        self.requests = []
        self.connections = []
        # The most requests that were being answered at one time.
        self.peak = 0
        # Set when a client has hung up on `stall` or `drip`.
        self.abandoned = threading.Event()
        self._active = 0
        self._lock = threading.Lock()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.owner = self
        self.address = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"
        self.url = f"{self.address}/"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def handle(self, request):
        with self._lock:
            self.requests.append(request)
            self._active += 1
            self.peak = max(self.peak, self._active)
        try:
            time.sleep(self.delay)
            return self.answer(request)
        finally:
            with self._lock:
                self._active -= 1

    def stall(self, request):
        """An answer that never comes."""
        if select.select([request.connection], [], [], 30)[0]:
            self.abandoned.set()

    def drip(self, request, start=b"HTTP/1.1 200 OK\r\nContent-Length: 99999\r\n\r\n"):
        """An answer that keeps coming, a byte at a time."""
        try:
            request.connection.sendall(start)
            for _ in range(1500):
                request.connection.sendall(b"x")
                time.sleep(0.02)
        except OSError:
            self.abandoned.set()

    def wait_for(self, count):
        """Returns once this many requests have arrived."""
        end = time.monotonic() + 20
        while len(self.requests) < count:
            assert time.monotonic() < end, f"only {len(self.requests)} of {count} requests arrived"
            time.sleep(0.005)

    def reset(self):
        self.requests.clear()
        self.peak = 0

    def close(self):
        self._server.shutdown()
        self._server.server_close()
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.close()


def in_turn(*answers):
    """Gives each Reply, or asks each function, in turn; the last one repeats."""
    left = list(answers)

    def answer(request):
        current = left.pop(0) if len(left) > 1 else left[0]
        return current(request) if callable(current) else current

    return answer
