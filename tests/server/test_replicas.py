"""The service config in the manual spreads calls over replicas, and rides out the loss of one."""

import json
import re
from pathlib import Path

from callcross_server import Client
from tests.server.messages import ASKS, BIDS
from tests.server.process import PATIENCE, eventually

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "grpc.md"


def test_no_call_fails_while_a_replica_stops(start):
    (config,) = re.findall(r"```json\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    leaving, staying = start(), start()
    options = [("grpc.service_config", json.dumps(json.loads(config)))]
    target = f"ipv4:{leaving.address},{staying.address}"
    with Client(target, options=options, timeout=PATIENCE) as client:

        def call_until(condition):
            def call():
                assert client.match(BIDS, ASKS).volume == 10
                return condition()

            eventually(call)

        call_until(lambda: leaving.calls() and staying.calls())
        leaving.terminate()
        call_until(lambda: leaving.process.poll() == 0)
        assert {client.match(BIDS, ASKS).volume for _ in range(10)} == {10}
