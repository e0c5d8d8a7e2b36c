"""A real HTTP server on loopback, whose pages a test describes."""

import contextlib
import socket
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer


@dataclass
class Answer:
    body: object = b""  # Text, bytes, or an iterator of chunks.
    status: int = 200
    headers: dict = field(default_factory=dict)
    type: str | None = "text/html; charset=utf-8"


@dataclass
class Request:
    path: str
    headers: dict
    time: float
    method: str


def page(text="", *links, title=None, head=""):
    anchors = " ".join(f'<a href="{link}">link</a>' for link in links)
    return f"<!doctype html><title>{title or ''}</title>{head}<p>{text}</p><p>{anchors}</p>"


def redirect(location, status=301, **headers):
    return Answer(status=status, headers={"Location": location, **headers})


def text(content, type="text/plain"):
    return Answer(content, type=type)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Web(ThreadingTCPServer):
    """`routes` maps a path (with or without its query), or "*", to a page, an Answer, or a function of the Request."""

    daemon_threads = True
    allow_reuse_address = True
    request_queue_size = 128

    def __init__(self, routes, address="127.0.0.1", port=0, tls=None):
        super().__init__((address, port), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.routes = routes
        self.requests = []
        self.connections = set()
        self.port = self.server_address[1]
        self.url = f"http{'s' * bool(tls)}://{address}:{self.port}"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    @property
    def paths(self):
        """The paths asked for, less the crawler's own look at robots.txt and for a sitemap."""
        return [each.path for each in self.requests if not each.path.endswith(("/robots.txt", "/sitemap.xml"))]

    def stop(self):
        self.shutdown()
        self.server_close()
        for connection in list(self.connections):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def handle_error(self, request, client_address):
        """A crawler that hangs up is often what a test is about."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        self.server.connections.add(self.connection)
        path = self.requestline.split()[1]
        request = Request(path, dict(self.headers), time.monotonic(), self.command)
        self.server.requests.append(request)
        routes = self.server.routes
        fallback = None if path.endswith(("/robots.txt", "/sitemap.xml")) else routes.get("*")
        answer = routes.get(path) or routes.get(path.partition("?")[0]) or fallback
        answer = answer(request) if callable(answer) else answer
        answer = Answer("Not here", 404) if answer is None else answer if isinstance(answer, Answer) else Answer(answer)
        body = answer.body.encode() if isinstance(answer.body, str) else answer.body
        is_streamed = not isinstance(body, bytes)
        headers = {"Content-Type": answer.type} if answer.type else {}
        headers |= {"Transfer-Encoding": "chunked"} if is_streamed else {"Content-Length": len(body)}
        self.send_response(answer.status)
        for name, value in (headers | answer.headers).items():
            self.send_header(name, value)
        self.end_headers()
        if is_streamed:
            for chunk in body:
                self.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk))
        self.wfile.write(b"0\r\n\r\n" if is_streamed else body)

    do_POST = do_GET

    def log_message(self, *_):
        pass
