"""The Python client."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Final, Self, TypeVar

import grpc

import callcross as cc
from callcross_server import _wire
from callcross_server._errors import ERROR_TRAILER, read_error
from callcross_server._parse import parse
from callcross_server._reports import read_report
from callcross_server._results import read_result
from callcross_server._rules import write_rules
from callcross_server._service import METHODS, SERVICE
from callcross_server._tables import Records, read_trades, write_orders, write_trades
from callcross_server._wire import Parts
from callcross_server.v1 import auction_pb2 as pb

Table = Any
"""Orders or trades, in any form that the library takes."""

_Answer = TypeVar("_Answer")

_UINT32_MAX: Final = 2**32 - 1


class Client:
    """A connection to a server, with methods that mirror the library's. Threads may share it.

    Bad input raises `callcross.InputError`, as it does in the library. Any other failure, such as
    an overloaded server or a missed deadline, raises `grpc.RpcError`.

    Args:
        target: The server's address, in any form that gRPC takes.
        credentials: From `grpc.ssl_channel_credentials`. None means no TLS.
        timeout: The seconds that each call may take. None means no deadline.
        options: gRPC channel arguments, such as a load-balancing policy.
    """

    __module__ = "callcross_server"

    def __init__(
        self,
        target: str = "127.0.0.1:50051",
        *,
        credentials: grpc.ChannelCredentials | None = None,
        timeout: float | None = None,
        options: Sequence[tuple[str, int | str]] = (),
    ) -> None:
        # By default gRPC refuses a reply over 4 MiB, which some 200,000 orders make.
        arguments = list({"grpc.max_receive_message_length": -1, **dict(options)}.items())
        if credentials is None:
            self._channel = grpc.insecure_channel(target, arguments)
        else:
            self._channel = grpc.secure_channel(target, credentials, arguments)
        self._timeout = timeout
        self._methods: dict[str, grpc.UnaryUnaryMultiCallable[bytes, bytes]] = {
            name: self._channel.unary_unary(f"/{SERVICE}/{name}") for name in METHODS
        }

    def match(self, bids: Table, asks: Table, rules: cc.Rules | None = None) -> cc.MatchResult:
        """As `callcross.match`."""
        reply = self._call("Match", _match_request(bids, asks, rules))
        return read_result(*parse(pb.MatchResponse, reply))

    def check(
        self,
        bids: Table,
        asks: Table,
        trades: Table,
        rules: cc.Rules | None = None,
        *,
        max_findings: int | None = 100,
        max_differences: int | None = 10_000,
    ) -> cc.Report:
        """As `callcross.check`, except that None lifts a cap only as far as the server's own."""
        caps = _caps(max_findings, max_differences)
        reply = self._call("Check", [*_check_request(bids, asks, trades, rules), caps])
        return read_report(pb.CheckResponse.FromString(reply))

    def fair(self, bids: Table, asks: Table, trades: Table) -> Records:
        """As `callcross.fair`."""
        reply = self._call(
            "Fair", _book(pb.FairRequest, bids, asks) + _trades(pb.FairRequest, trades)
        )
        response, lifted = parse(pb.FairResponse, reply)
        return read_trades(response.trades, lifted)

    def match_batch(
        self, auctions: Iterable[Sequence[Any]]
    ) -> list[cc.MatchResult | cc.InputError]:
        """`match` for each `(bids, asks)` or `(bids, asks, rules)`, in one call.

        A bad auction has its error in its place in the list: it is not raised.
        """
        return self._call_batch(
            "MatchBatch", auctions, _match_request, pb.MatchBatchResponse, read_result
        )

    def check_batch(
        self,
        auctions: Iterable[Sequence[Any]],
        *,
        max_findings: int | None = 100,
        max_differences: int | None = 10_000,
    ) -> list[cc.Report | cc.InputError]:
        """`check` for each `(bids, asks, trades)` or `(bids, asks, trades, rules)`, in one call.

        A bad auction has its error in its place in the list: it is not raised.
        """
        caps = _caps(max_findings, max_differences)

        def write(*auction: Any) -> Parts:
            return [*_check_request(*auction), caps]

        return self._call_batch("CheckBatch", auctions, write, pb.CheckBatchResponse, read_report)

    def close(self) -> None:
        """Closes the connection, and cancels any call still running."""
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _call(self, method: str, request: Parts) -> bytes:
        try:
            return self._methods[method](_wire.join(request), timeout=self._timeout)
        except grpc.RpcError as failure:
            trailers: Any = failure.trailing_metadata()
            if error := dict(trailers or ()).get(ERROR_TRAILER):
                raise read_error(pb.Error.FromString(error)) from None
            raise

    def _call_batch(
        self,
        method: str,
        auctions: Iterable[Sequence[Any]],
        write: Callable[..., Parts],
        response_type: type[pb.MatchBatchResponse | pb.CheckBatchResponse],
        read: Callable[[Any], _Answer],
    ) -> list[_Answer | cc.InputError]:
        """The two batch requests number their fields alike."""
        requests: Parts = []
        unsendable: list[cc.InputError | None] = []
        for auction in auctions:
            try:
                request = _wire.nested(pb.MatchBatchRequest.REQUESTS_FIELD_NUMBER, write(*auction))
            except cc.InputError as error:
                unsendable.append(error)
            else:
                unsendable.append(None)
                requests.append(_wire.join(request))
        answers = (
            read_error(outcome.error) if outcome.HasField("error") else read(outcome.response)
            for outcome in response_type.FromString(self._call(method, requests)).outcomes
        )
        return [error or next(answers) for error in unsendable]


def _match_request(bids: Table, asks: Table, rules: cc.Rules | None = None) -> Parts:
    rest = pb.MatchRequest(rules=write_rules(rules)).SerializeToString()
    return [*_book(pb.MatchRequest, bids, asks), rest]


def _check_request(bids: Table, asks: Table, trades: Table, rules: cc.Rules | None = None) -> Parts:
    rest = pb.CheckRequest(rules=write_rules(rules)).SerializeToString()
    return [*_book(pb.CheckRequest, bids, asks), *_trades(pb.CheckRequest, trades), rest]


def _book(
    request: type[pb.MatchRequest | pb.CheckRequest | pb.FairRequest], bids: Table, asks: Table
) -> Parts:
    return [
        *_wire.nested(request.BIDS_FIELD_NUMBER, write_orders(cc.as_orders(bids, "bid"))),
        *_wire.nested(request.ASKS_FIELD_NUMBER, write_orders(cc.as_orders(asks, "ask"))),
    ]


def _trades(request: type[pb.CheckRequest | pb.FairRequest], trades: Table) -> Parts:
    table = write_trades(cc.as_trades(trades), columns=True)
    return _wire.nested(request.TRADES_FIELD_NUMBER, table)


def _caps(max_findings: int | None, max_differences: int | None) -> bytes:
    """The fields of a CheckRequest that cap its lists."""
    # An empty check refuses a bad cap in the library's own words.
    cc.check((), (), (), max_findings=max_findings, max_differences=max_differences)
    findings, differences = (
        _UINT32_MAX if cap is None else min(int(cap), _UINT32_MAX)
        for cap in (max_findings, max_differences)
    )
    return pb.CheckRequest(max_findings=findings, max_differences=differences).SerializeToString()
