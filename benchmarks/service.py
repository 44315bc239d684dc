"""The gRPC service against a call that does nothing, and a batch against separate calls.

Each server is a process of its own on loopback, and one client calls it in turn. callcross-server
runs with its defaults: it validates every order, and logs every call to a file.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import grpc

import callcross as cc
from benchmarks import workloads
from benchmarks.timing import cycling, race, row, table, verdict
from callcross_server import Client
from callcross_server.v1 import auction_pb2 as pb

SERVICE = "/callcross.v1.AuctionService"
UNLIMITED = [("grpc.max_receive_message_length", -1)]
BATCH_BOOKS, BATCH_ORDERS = 2000, 100

# Orders, the form of the request, calls in a round, rounds, and the target.
MATCHES = (
    (1000, "columns", 50, 60, 1.5),
    (1_000_000, "columns", 4, 8, 2.5),
    (1000, "rows", 50, 20, None),
    (1_000_000, "rows", 1, 3, None),
)


class DoNothing(grpc.GenericRpcHandler):
    """Answers the method "/nothing/N" with N ready-made bytes, whatever it is sent."""

    def service(self, details: grpc.HandlerCallDetails) -> grpc.RpcMethodHandler:
        return self._handler(details.method)

    @staticmethod
    @cache
    def _handler(method: str) -> grpc.RpcMethodHandler:
        reply = b"x" * int(method.removeprefix("/nothing/"))
        return grpc.unary_unary_rpc_method_handler(lambda _request, _call: reply)


def serve_nothing() -> None:
    server = grpc.server(ThreadPoolExecutor(8), handlers=[DoNothing()], options=UNLIMITED)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    print(f"listening on 127.0.0.1:{port}", flush=True)
    server.wait_for_termination()


@contextmanager
def serving(*arguments: str) -> Iterator[str]:
    """Runs a server, and yields its address."""
    command = [sys.executable, *arguments]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            yield process.stdout.readline().split()[-1]
        finally:
            process.terminate()


def orders(side: workloads.Orders, form: str) -> pb.Orders:
    if form == "columns":
        return pb.Orders(columns={name: side[name].tolist() for name in cc.ORDER.names})
    return pb.Orders(rows=(dict(zip(cc.ORDER.names, row, strict=True)) for row in side.tolist()))


def request(book: workloads.Book, form: str) -> pb.MatchRequest:
    return pb.MatchRequest(bids=orders(book[0], form), asks=orders(book[1], form))


def time_matches(channel: grpc.Channel, nothing: grpc.Channel, client: Client) -> None:
    table(
        "`Match` against a do-nothing call that moves the same bytes (p50 / p99)",
        *("Orders", "Form", "Do nothing", "`Match`", "Ratio", "`Client.match`", "Ratio"),
    )
    match = channel.unary_unary(f"{SERVICE}/Match")
    for size, form, calls, rounds, target in MATCHES:
        books = workloads.books("arrival", size)
        payloads = [request(book, form).SerializeToString() for book in books]
        echoes = []
        for book, payload in zip(books, payloads, strict=True):
            reply = match(payload)
            assert pb.MatchResponse.FromString(reply).volume == cc.clearing(*book).volume
            echo = nothing.unary_unary(f"/nothing/{len(reply)}")
            assert len(echo(payload)) == len(reply)
            echoes.append((echo, payload))
        rivals = {
            "nothing": cycling(lambda echo, payload: echo(payload), echoes),
            "match": cycling(match, [(payload,) for payload in payloads]),
        }
        if form == "columns":
            rivals["client"] = cycling(client.match, books)
        times = race(rivals, calls, rounds)
        floor = times["nothing"].p50
        ratio = verdict(times["match"].p50 / floor, at_most=target)
        whole = times.get("client")
        cells = ("", "") if whole is None else (whole, verdict(whole.p50 / floor))
        row(f"{size:,}", form, times["nothing"], times["match"], ratio, *cells)
    print(
        "\n`Match` and the do-nothing call send ready-made bytes and leave the reply unparsed. "
        "`Client.match` goes from arrays to a `MatchResult`."
    )


def time_batches(channel: grpc.Channel, client: Client) -> None:
    table(
        f"{BATCH_BOOKS:,} books of {BATCH_ORDERS} orders (p50 / p99)",
        *("Sent as", "A `Match` each", "One `MatchBatch`", "Times faster"),
    )
    books = [workloads.book("arrival", BATCH_ORDERS, seed) for seed in range(BATCH_BOOKS)]
    match = channel.unary_unary(f"{SERVICE}/Match")
    match_batch = channel.unary_unary(f"{SERVICE}/MatchBatch")

    def compare(name: str, apart: Callable, together: Callable, target: float | None) -> None:
        times = race({"apart": lambda _: apart(), "together": lambda _: together()}, 1, rounds=3)
        gain = times["apart"].p50 / times["together"].p50
        row(name, times["apart"], times["together"], verdict(gain, at_least=target))

    def compare_bytes(form: str, target: float | None) -> None:
        requests = [request(book, form) for book in books]
        payloads = [each.SerializeToString() for each in requests]
        batch = pb.MatchBatchRequest(requests=requests).SerializeToString()
        compare(form, lambda: list(map(match, payloads)), lambda: match_batch(batch), target)

    assert client.match_batch(books) == [cc.match(*book) for book in books]
    compare_bytes("columns", 5)
    compare_bytes("rows", None)
    compare(
        "arrays, through `Client`",
        lambda: [client.match(*book) for book in books],
        lambda: client.match_batch(books),
        None,
    )


def main() -> None:
    with (
        serving("-m", "callcross_server", "--listen", "127.0.0.1:0") as address,
        serving("-c", "from benchmarks.service import *; serve_nothing()") as nothing_address,
        grpc.insecure_channel(address, UNLIMITED) as channel,
        grpc.insecure_channel(nothing_address, UNLIMITED) as nothing,
        Client(address) as client,
    ):
        time_matches(channel, nothing, client)
        time_batches(channel, client)


if __name__ == "__main__":
    main()
