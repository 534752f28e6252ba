"""How long requests take, added up over the web processes of one `serve`."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from prometheus_client import Histogram, Metric, values
from prometheus_client.multiprocess import MultiProcessCollector

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
MEMORY = "/dev/shm"
METHODS = frozenset(("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"))

_histogram = Histogram(
    "octavo_request_duration_seconds",
    "Time until the answer to a request begins.",
    ("route", "method", "status"),
    buckets=(0.002, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10),
    registry=None,
)


@contextmanager
def shared_between_processes() -> Iterator[None]:
    """Processes that are forked in this context count into files, from which any of them can report the sum."""
    # The files are mapped into memory, and on a full disk a write to one would kill the process.
    parent = MEMORY if os.access(MEMORY, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="octavo-metrics-", dir=parent) as folder:
        os.environ[FOLDER_VARIABLE] = folder
        values.ValueClass = values.get_value_class()  # the library chose at import, before there was a folder
        yield


def observe(route: str, method: str, status: str, seconds: float) -> None:
    with suppress(OSError):  # a lost folder costs the figures, not the request
        _histogram.labels(route, method if method in METHODS else "other", status).observe(seconds)


def collect() -> Iterable[Metric]:
    return MultiProcessCollector(None).collect() if FOLDER_VARIABLE in os.environ else _histogram.collect()
