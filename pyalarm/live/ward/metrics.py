"""`/metrics` for Prometheus, and `/healthz` for whatever sends the gateway elsewhere.

No label is ever a bed, a patient or any other text from a message. See docs/operations.md.
"""

import socket
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from socketserver import ThreadingMixIn
from typing import TYPE_CHECKING, Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, make_wsgi_app
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from pyalarm.errors import InputError
from pyalarm.live.network import Address, cause_of

if TYPE_CHECKING:
    from _typeshed.wsgi import StartResponse

_STALE = 1.5  # s without a sample, after which the listener is taken to be stuck
_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 4, 6, 10, 30, 60)  # s

_GAUGES = {
    "healthy": "1 if /healthz answers 200",
    "forwarding": "1 with --forward, and 0 if the listener only watches",
    "connections": "Senders that are connected",
    "feed_silence_seconds": "Time since any bed had new signal",
    "alert_skew_seconds": "By which alerts are steadily stamped before their waves, or else 0",
    "queue_messages": "Messages that wait for the receiver",
    "queue_oldest_alert_age_seconds": "Time for which the oldest of them has waited",
    "queue_writable": "0 while the queue's disk is full or fails",
    "reload_failed": "1 if the last SIGHUP left the old settings in force",
    "boards_down": "Boards that do not answer",
}
_COUNTERS = {
    "messages": "Messages that have come",
    "refused": "Messages that were refused",
    "unjudged": "Messages about alerts of types that are not judged",
    "delivered": "Messages that the receiver has accepted",
}


class Metrics:
    """The listener's thread takes samples. Those that serve HTTP only ever read the last."""

    def __init__(self, address: Address) -> None:
        self._registry = registry = CollectorRegistry()
        self._verdicts = Counter(
            "pyalarm_verdicts",
            "Verdicts, with those that raise a suppressed alarm after all",
            ["type", "verdict", "reason", "second_look"],
            registry=registry,
        )
        self._held, self.queued = (
            Histogram(f"pyalarm_{name}_latency_seconds", text, buckets=_BUCKETS, registry=registry)
            for name, text in (
                ("verdict", "From an alert's arrival to its first verdict"),
                ("delivery", "From a message's release until the receiver accepts it"),
            )
        )
        self._sample: tuple[float, str | None, Mapping[str, Any]] = 0, "it is starting", {}
        self._exposition = make_wsgi_app(registry)
        registry.register(self)
        ProcessCollector(namespace="pyalarm", registry=registry)
        try:
            self._server = _WebServer(address)
        except OSError as error:
            raise InputError(f"cannot serve metrics on {address}: {cause_of(error)}") from error
        self._server.set_app(self._answer)
        self.address = Address(address.host, self._server.server_address[1])
        threading.Thread(target=self._server.serve_forever, args=[0.1], daemon=True).start()

    def count(self, entry: Mapping[str, Any]) -> None:
        """Take a line of the log."""
        if entry["event"] == "verdict":
            again = str(entry["second_look"]).lower()
            self._verdicts.labels(
                entry["alarm"], entry["verdict"], entry["reason_code"], again
            ).inc()
            if not entry["second_look"]:
                self._held.observe(entry["held_s"])

    def sample(self, trouble: str | None, figures: Mapping[str, Any]) -> None:
        """`trouble` is why alerts cannot reach the receiver, if they cannot."""
        self._sample = time.monotonic(), trouble, figures

    def collect(self) -> Iterator[Metric]:
        figures = {**self._sample[2], "healthy": self._trouble() is None}
        for name, text in _GAUGES.items():
            yield GaugeMetricFamily(f"pyalarm_{name}", text, figures.get(name) or 0)
        for name, text in _COUNTERS.items():
            yield CounterMetricFamily(f"pyalarm_{name}", text, figures.get(name) or 0)
        beds = GaugeMetricFamily("pyalarm_beds", "Beds, by whether waves come", labels=["signal"])
        beds.add_metric(["yes"], fed := figures.get("beds_with_signal", 0))
        beds.add_metric(["no"], figures.get("beds", 0) - fed)
        yield beds

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def _trouble(self) -> str | None:
        taken, trouble, _ = self._sample
        return trouble or ("the listener is stuck" if time.monotonic() - taken > _STALE else None)

    def _answer(self, request: dict[str, Any], start: StartResponse) -> Iterable[bytes]:
        if request["PATH_INFO"] == "/metrics":
            return self._exposition(request, start)
        if request["PATH_INFO"] != "/healthz":
            status, text = "404 Not Found", "there is only /metrics and /healthz"
        elif trouble := self._trouble():
            status, text = "503 Service Unavailable", trouble
        else:
            status, text = "200 OK", "ok"
        start(status, [("Content-Type", "text/plain; charset=utf-8")])
        return [f"{text}\n".encode()]


class _Handler(WSGIRequestHandler):
    timeout = 5  # s

    def log_message(self, *_: object) -> None:
        """A health check comes twice a second."""


class _WebServer(ThreadingMixIn, WSGIServer):
    """It serves a few clients at once, so that none of them can use up the listener's files."""

    daemon_threads = True
    request_queue_size = 64
    _MOST = 32

    def __init__(self, address: Address) -> None:
        [(self.address_family, *_, where), *_] = socket.getaddrinfo(
            address.host, address.port, type=socket.SOCK_STREAM
        )
        self._clients: list[socket.socket] = []
        super().__init__((str(where[0]), int(where[1])), _Handler)

    def server_bind(self) -> None:
        """Unlike its base, this asks no name server."""
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.socket.bind(self.server_address)
        self.server_address = self.socket.getsockname()
        self.server_name, self.server_port = "pyalarm", self.server_address[1]
        self.setup_environ()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """A new client displaces the oldest, since a health check must always get through."""
        self._clients = [each for each in self._clients if each.fileno() >= 0] + [request]
        if len(self._clients) > self._MOST:
            with suppress(OSError):
                self._clients.pop(0).shutdown(socket.SHUT_RDWR)
        return True

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that hangs up or dawdles is no fault of ours."""
