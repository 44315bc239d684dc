"""Fuzzes the way from a request's bytes to its reply.

    python tests/fuzz/fuzz_requests.py -max_total_time=60

The first byte chooses the method, and the rest is the request. It must end in a well-formed reply
or a refusal, and the short cuts through the wire format must agree with the protobuf library.
"""

import contextlib
import sys
from pathlib import Path

import atheris
from google.protobuf.message import DecodeError

with atheris.instrument_imports(include=["callcross", "callcross_server"]):
    import callcross as cc
    from callcross_server._census import require_bounded
    from callcross_server._errors import write_error
    from callcross_server._limits import LimitError
    from callcross_server._parse import parse_long
    from callcross_server._service import METHODS, Job
    from callcross_server.v1 import auction_pb2 as pb

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.server import messages
from tests.server.lifting import restored

NAMES = list(METHODS)


def seeds():
    rules = {"price_rule": "ticks,surplus,nearest", "reference_price": 101, "market_orders": 2}
    for form in messages.FORMS:
        match = messages.match_request(form=form, rules=rules)
        check = messages.check_request(form=form, rules=rules, max_findings=2)
        yield "Match", match
        yield "Match", messages.match_request(form=form, rules={"mode": "MODE_MAXIMUM"})
        yield "Check", check
        yield "Fair", messages.fair_request(form=form)
        yield "MatchBatch", pb.MatchBatchRequest(requests=[match, {}])
        yield "CheckBatch", pb.CheckBatchRequest(requests=[{}, check])


def outcome(name, parse, payload):
    """The response, the error, or None for bytes that do not parse."""
    try:
        reply = METHODS[name].answer(*parse(payload), Job(2**20, lambda: True))
    except DecodeError:
        return None
    except cc.InputError as error:
        return write_error(error)
    except LimitError as error:
        return str(error)
    return getattr(pb, f"{name}Response").FromString(reply)


def count_rows(request):
    if hasattr(request, "requests"):
        return sum(map(count_rows, request.requests))
    tables = [getattr(request, name, None) for name in ("bids", "asks", "trades")]
    return sum(len(table.rows) for table in tables if table is not None)


def passes_census(payload, request_type, max_rows):
    with contextlib.suppress(LimitError, DecodeError, cc.InputError):
        require_bounded(payload, request_type.DESCRIPTOR, max_rows)
        return True
    return False


def try_request(data):
    name, payload = NAMES[data[0] % len(NAMES) if data else 0], data[1:]
    request_type = METHODS[name].request_type
    usual = outcome(name, METHODS[name].parse, payload)
    as_if_long = outcome(name, lambda payload: parse_long(request_type, payload), payload)
    try:
        request = request_type.FromString(payload)
    except DecodeError:
        assert usual.message.startswith("the bytes are not") and as_if_long is None
        passes_census(payload, request_type, len(payload) // 4)
        return
    assert usual == as_if_long
    assert restored(*parse_long(request_type, payload)) == request
    rows = count_rows(request)
    assert not rows or not passes_census(payload, request_type, rows - 1)


def main():
    # libFuzzer ends the process without cleaning up, so each run reuses one folder.
    corpus = Path(__file__).resolve().parents[2] / "build/fuzz-requests"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, (name, request) in enumerate(seeds()):
        seed = bytes([NAMES.index(name)]) + request.SerializeToString()
        (corpus / f"seed-{number}").write_bytes(seed)
    atheris.Setup([*sys.argv, str(corpus)], try_request)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
