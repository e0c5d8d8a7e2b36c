import pytest
from hypothesis import settings

import linksift
from tests.support.web import Web

# Seeded, so that a failure repeats; no deadline, because a first call may compile a kernel.
settings.register_profile("linksift", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("linksift")


@pytest.fixture(autouse=True)
def no_proxy_from_the_environment(monkeypatch):
    for name in ("http_proxy", "https_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.fixture
def site(tmp_path):
    return linksift.Collection(tmp_path / "collection")


@pytest.fixture
def serve():
    """Start servers on loopback, which end with the test."""
    servers = []

    def start(routes, **where):
        servers.append(Web(routes, **where))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()
