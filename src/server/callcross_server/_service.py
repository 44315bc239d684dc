"""The five methods, from the bytes of a request to the bytes of its reply."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Final, NamedTuple, TypeVar

from google.protobuf.message import DecodeError, Message

import callcross as cc
from callcross_server import _wire
from callcross_server._census import require_bounded
from callcross_server._errors import write_error
from callcross_server._limits import (
    MAX_DIFFERENCES,
    MAX_FINDINGS,
    MAX_ROWS,
    LimitError,
    require_batch_size,
)
from callcross_server._parse import NOTHING_LIFTED, Lifted, parse
from callcross_server._reports import write_report
from callcross_server._results import write_result
from callcross_server._rules import read_rules
from callcross_server._tables import Records, in_columns, read_orders, read_trades, write_trades
from callcross_server._wire import Parts
from callcross_server.v1 import auction_pb2 as pb

SERVICE: Final = pb.DESCRIPTOR.services_by_name["AuctionService"].full_name

_Request = TypeVar("_Request", bound=Message)


class AbandonedError(Exception):
    """Nobody is waiting for the reply: the deadline has passed, or the client has gone."""


@dataclass
class Job:
    """What one call may do, and a tally of what it did."""

    max_reply_bytes: int
    is_wanted: Callable[[], bool]
    auctions: int = 0
    bad_auctions: int = 0
    orders: int = 0

    def require_wanted(self) -> None:
        if not self.is_wanted():
            raise AbandonedError

    def require_reply_fits(self, size: int) -> None:
        if size > self.max_reply_bytes:
            raise LimitError(
                f"the reply would pass the limit of {self.max_reply_bytes:,} bytes: "
                "send smaller batches, or ask for fewer findings and differences"
            )


class Method(NamedTuple):
    """Parsing and answering are apart, so that the request's bytes can be freed in between."""

    request_type: type[Message]
    run: Callable[[Any, Lifted, Job], Parts]

    def parse(self, payload: bytes) -> tuple[Message, Lifted]:
        descriptor: Any = self.request_type.DESCRIPTOR
        try:
            require_bounded(payload, descriptor, MAX_ROWS)
            return parse(self.request_type, payload)
        except DecodeError:
            raise cc.InputError(f"the bytes are not a {descriptor.full_name}") from None

    def answer(self, request: Message, lifted: Lifted, job: Job) -> bytes:
        parts = self.run(request, lifted, job)
        job.require_reply_fits(_wire.size(parts))
        return _wire.join(parts)


def _match(request: pb.MatchRequest, lifted: Lifted, job: Job) -> Parts:
    bids, asks = _read_book(request, lifted, job)
    result = cc.match(bids, asks, read_rules(request.rules))
    job.require_wanted()
    return write_result(result, columns=in_columns(request.bids) or in_columns(request.asks))


def _check(request: pb.CheckRequest, lifted: Lifted, job: Job) -> Parts:
    bids, asks = _read_book(request, lifted, job)
    caps = {}
    if request.HasField("max_findings"):
        caps["max_findings"] = min(request.max_findings, MAX_FINDINGS)
    if request.HasField("max_differences"):
        caps["max_differences"] = min(request.max_differences, MAX_DIFFERENCES)
    report = cc.check(
        bids, asks, read_trades(request.trades, lifted), read_rules(request.rules), **caps
    )
    job.require_wanted()
    return [write_report(report).SerializeToString()]


def _fair(request: pb.FairRequest, lifted: Lifted, job: Job) -> Parts:
    bids, asks = _read_book(request, lifted, job)
    trades = cc.fair(bids, asks, read_trades(request.trades, lifted))
    job.require_wanted()
    table = write_trades(trades, columns=in_columns(request.trades))
    return _wire.nested(pb.FairResponse.TRADES_FIELD_NUMBER, table)


def _match_batch(batch: pb.MatchBatchRequest, _: Lifted, job: Job) -> Parts:
    return _each(batch.requests, _match, job)


def _check_batch(batch: pb.CheckBatchRequest, _: Lifted, job: Job) -> Parts:
    return _each(batch.requests, _check, job)


def _each(
    requests: Sequence[_Request], run: Callable[[_Request, Lifted, Job], Parts], job: Job
) -> Parts:
    """A batch's response. Those of Match and Check number their fields alike."""
    require_batch_size(len(requests))
    outcomes: Parts = []
    size = 0
    for request in requests:
        try:
            response = run(request, NOTHING_LIFTED, job)
            outcome = _wire.nested(pb.MatchOutcome.RESPONSE_FIELD_NUMBER, response)
        except cc.InputError as error:
            job.bad_auctions += 1
            job.require_wanted()
            outcome = [pb.MatchOutcome(error=write_error(error)).SerializeToString()]
        # Joined at once, since the parts of a small book outweigh its bytes.
        outcomes.append(
            _wire.join(_wire.nested(pb.MatchBatchResponse.OUTCOMES_FIELD_NUMBER, outcome))
        )
        size += len(outcomes[-1])
        job.require_reply_fits(size)
    return outcomes


def _read_book(
    request: pb.MatchRequest | pb.CheckRequest | pb.FairRequest, lifted: Lifted, job: Job
) -> tuple[Records, Records]:
    job.auctions += 1
    bids, asks = read_orders(request.bids, "bid", lifted), read_orders(request.asks, "ask", lifted)
    job.orders += len(bids) + len(asks)
    return bids, asks


METHODS: Final = {
    "Match": Method(pb.MatchRequest, _match),
    "Check": Method(pb.CheckRequest, _check),
    "Fair": Method(pb.FairRequest, _fair),
    "MatchBatch": Method(pb.MatchBatchRequest, _match_batch),
    "CheckBatch": Method(pb.CheckBatchRequest, _check_batch),
}
