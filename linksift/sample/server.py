"""Serve each sample site on a loopback port of its own."""

import socket
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from linksift.sample import content

_HOST = "127.0.0.1"
_STOP_POLL_SECONDS = 0.02
_NOT_FOUND = content.Response(HTTPStatus.NOT_FOUND, b"There is no such page.\n", "text/plain; charset=utf-8")


@dataclass(frozen=True)
class SampleWeb:
    seeds: list[str]
    """Each site's root URL."""
    names: dict[str, str]
    """A short name for each origin, such as `http://127.0.0.1:8001`."""
    query: str
    """A search in which links, and not words alone, decide the best page."""


@contextmanager
def serve(ports: Sequence[int] | None = None) -> Iterator[SampleWeb]:
    """Serve the sample web until the block ends, on free ports or on `ports`, one for each seed.

    Raises `ValueError` for the wrong number of ports, and `OSError` if one is taken.
    """
    web = content.load()
    sites = web["sites"]
    if ports is None:
        ports = [0] * len(sites)
    if len(ports) != len(sites):
        raise ValueError(f"the sample web has {len(sites)} sites, but {len(ports)} ports were given")

    with ExitStack() as stack:
        # Pages link across sites, so every port must be known before the first page is rendered.
        servers = {key: stack.enter_context(_Server(port)) for key, port in zip(sites, ports, strict=True)}
        origins = {key: f"http://{_HOST}:{server.server_address[1]}" for key, server in servers.items()}
        for key, server in servers.items():
            server.responses = content.responses(sites[sites[key].get("mirror_of", key)], origins)
            threading.Thread(target=server.serve_forever, args=[_STOP_POLL_SECONDS], daemon=True).start()
            stack.callback(server.stop)
        yield SampleWeb(
            seeds=[f"{origin}/" for origin in origins.values()],
            names={origin: sites[key]["name"] for key, origin in origins.items()},
            query=web["query"],
        )


class _Server(ThreadingTCPServer):
    """Not an `HTTPServer`, whose reverse DNS look-up can stall for seconds on a laptop."""

    allow_reuse_address = sys.platform != "win32"  # On Windows this would share a port that is in use.
    daemon_threads = True
    request_queue_size = 128  # A crawler's burst overflows the default of 5, and each retry costs a second.

    def __init__(self, port: int) -> None:
        self.responses: dict[str, content.Response] = {}
        self._connections: set[socket.socket] = set()
        super().__init__((_HOST, port), _Handler)

    def stop(self) -> None:
        """Stop accepting, and hang up on clients that keep their connections alive."""
        self.shutdown()
        for connection in self._connections.copy():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def process_request(self, request: Any, client_address: Any) -> None:
        self._connections.add(request)
        super().process_request(request, client_address)

    def close_request(self, request: Any) -> None:
        self._connections.discard(request)
        super().close_request(request)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True  # Headers and body are two writes; Nagle would hold the second for 40 ms.

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        self.wfile.write(self._send_headers().body)

    def do_HEAD(self) -> None:
        self._send_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the demo's output free of access logs."""

    def _send_headers(self) -> content.Response:
        # Ignoring the query is what makes `?sid=` a parameter that changes nothing.
        response = self.server.responses.get(self.path.partition("?")[0], _NOT_FOUND)
        self.send_response(response.status)
        self.send_header("Content-Type", response.content_type)
        self.send_header("Content-Length", str(len(response.body)))
        if response.location is not None:
            self.send_header("Location", response.location)
        self.end_headers()
        return response
