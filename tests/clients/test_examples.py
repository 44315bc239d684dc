"""Builds each example client from the .proto, and runs it against a real server."""

import pytest

import callcross as cc
from tests.clients.tools import ROOT, require, run
from tests.server.messages import ASKS, BIDS, TRADES
from tests.server.process import Server

# The tools that each needs, and the commands at the head of its source.
CLIENTS = {
    "go": (["go", "buf"], ["go generate", "go run . {address}"]),
    "java": (["mvn", "javac"], ["mvn -B -q compile exec:java -Dexec.args={address}"]),
    "node": (["npm", "node"], ["npm ci", "node client.js {address}"]),
}


@pytest.fixture
def server(tmp_path):
    server = Server(tmp_path / "log")
    yield server
    server.kill()


@pytest.mark.parametrize("language", CLIENTS)
def test_a_client_matches_checks_tampers_and_sees_the_finding(server, language):
    tools, commands = CLIENTS[language]
    require(*tools)
    for command in commands:
        done = run(command.format(address=server.address), ROOT / "examples/clients" / language)
        assert done.returncode == 0, done.stdout + done.stderr

    (finding,) = cc.check(BIDS, ASKS, [(2, *TRADES[0][1:]), TRADES[1]]).findings
    # Some builds of Maven reset the terminal's colours even when told not to use any.
    assert done.stdout.replace("\x1b[0m", "").splitlines() == [
        "matched 10 at 100",
        "bid 9007199254740993 buys 4 from ask 1",
        "bid 9007199254740993 buys 6 from ask 2",
        "compliant: true",
        "compliant: false",
        f"KIND_PRIORITY_BREACH, order 9007199254740993: {finding.message}",
    ]
    server.stop()
    assert [call["method"] for call in server.calls()] == ["Match", "Check", "Check"]
