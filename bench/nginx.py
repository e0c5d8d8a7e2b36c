"""Serve a folder on loopback with nginx, which is fast enough to stay out of a crawler's timings."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from string import Template

from bench.errors import BenchError

_HOST = "127.0.0.1"
_PATIENCE_SECONDS = 10

# With no master there is one process to stop, and no worker that gives up the right to read the folder.
# Every path that nginx writes is relative to its scratch prefix, so an ordinary user can run it too.
_CONFIG = Template("""
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events { worker_connections 512; }
http {
    access_log off;
    log_not_found off;
    sendfile on;
    keepalive_requests 1000000;
    client_body_temp_path temp;
    fastcgi_temp_path temp;
    proxy_temp_path temp;
    scgi_temp_path temp;
    uwsgi_temp_path temp;
    default_type application/octet-stream;
    types {
        text/html html htm;
        text/css css;
        text/javascript js;
        text/plain txt;
        application/json json;
        application/pdf pdf;
        application/xml xml;
        image/gif gif;
        image/jpeg jpg jpeg;
        image/png png;
        image/svg+xml svg;
    }
    server {
        listen $address;
        root site;
    }
}
""")


@contextmanager
def serve(folder: str | Path) -> Iterator[str]:
    """Serve `folder` until the block ends. Yields `http://127.0.0.1:PORT`, with no final slash."""
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if program is None:
        raise BenchError("nginx is not installed: on Debian, apt-get install nginx-light")
    with tempfile.TemporaryDirectory(prefix="linksift-nginx-") as scratch:
        prefix = Path(scratch)
        address = f"{_HOST}:{_free_port()}"
        # A link keeps the folder's name, whatever characters it has, out of the configuration.
        (prefix / "site").symlink_to(Path(folder).resolve(strict=True))
        (prefix / "nginx.conf").write_text(_CONFIG.substitute(address=address))
        with (prefix / "log").open("wb") as log:
            process = subprocess.Popen(
                [program, "-p", f"{prefix}{os.sep}", "-c", "nginx.conf", "-e", "stderr"],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            _wait_until_listening(process, prefix)
            yield f"http://{address}"
        finally:
            process.kill()  # It has nothing to save.
            process.wait()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


def _wait_until_listening(process: subprocess.Popen[bytes], prefix: Path) -> None:
    # nginx writes this file once it holds the port; a trial connection might reach some other program.
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (prefix / "nginx.pid").exists():
        if process.poll() is not None or time.monotonic() > deadline:
            raise BenchError(f"nginx did not start: {(prefix / 'log').read_text().strip()}")
        time.sleep(0.01)
