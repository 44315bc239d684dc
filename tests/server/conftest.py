import sys

import pytest
from click.testing import CliRunner

from callcross_server import Client, _cli
from tests.server.process import PATIENCE, Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A server with the defaults, for the tests that leave it as they found it."""
    server = Server(tmp_path_factory.mktemp("server") / "log")
    yield server
    server.kill()


@pytest.fixture(scope="session")
def client(server):
    with Client(server.address, timeout=PATIENCE) as client:
        yield client


@pytest.fixture
def start(tmp_path):
    """Starts a server with some flags, for this test alone."""
    servers = []

    def start(*flags, **options):
        servers.append(Server(tmp_path / f"log{len(servers)}", *flags, **options))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def refused(monkeypatch):
    """Runs the command with flags that it must refuse, and returns its complaint."""

    def fail():
        raise AssertionError("the server started")

    monkeypatch.setattr(_cli, "_catch_signals", lambda: fail)
    monkeypatch.setattr(_cli, "_SWITCH_SECONDS", sys.getswitchinterval())

    def run(*flags):
        result = CliRunner().invoke(_cli.main, ["--listen", "127.0.0.1:0", *map(str, flags)])
        assert (result.exit_code, result.stdout) == (2, ""), result.exception
        return result.stderr

    return run
