"""Prometheus metrics of the calls."""

from typing import Final

import prometheus_client as prometheus

from callcross_server._calls import Record
from callcross_server._listen import Address
from callcross_server._service import METHODS

_BUCKETS: Final = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)


class Metrics:
    """Serves them over HTTP, beside the library's own metrics of the process."""

    def __init__(self, address: Address) -> None:
        def counter(name: str, meaning: str, *labels: str) -> prometheus.Counter:
            return prometheus.Counter(f"callcross_{name}", meaning, ("method", *labels))

        self._calls = counter("calls", "Calls, whatever their status.")
        self._errors = counter("errors", "Calls that did not end in OK.", "code")
        self._auctions = counter("auctions", "Auctions received, alone or in a batch.")
        self._bad_auctions = counter("bad_auctions", "Auctions refused as bad input.")
        self._orders = counter("orders", "Orders received.")
        self._seconds = prometheus.Histogram(
            "callcross_call_seconds",
            "From a call's arrival until its reply is ready.",
            ("method",),
            buckets=_BUCKETS,
        )
        # A series that starts at its first event hides that event from rate().
        for metric in self._calls, self._auctions, self._bad_auctions, self._orders, self._seconds:
            for method in METHODS:
                metric.labels(method)
        http, _ = prometheus.start_http_server(address.port, str(address.host))
        self.address = address._replace(port=http.server_port)

    def add(self, record: Record) -> None:
        method = record.method
        self._calls.labels(method).inc()
        if record.code != "OK":
            self._errors.labels(method, record.code).inc()
        self._auctions.labels(method).inc(record.auctions)
        self._bad_auctions.labels(method).inc(record.bad_auctions)
        self._orders.labels(method).inc(record.orders)
        self._seconds.labels(method).observe(record.seconds)
