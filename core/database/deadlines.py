"""A time limit on statements. It is kept by cancelling them, since `statement_timeout` would cost round trips."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

import psycopg
from django.db import OperationalError, connection

POLL_SECONDS = 0.5


class TooSlow(Exception):
    pass


class _Deadline:
    def __init__(self, seconds: float) -> None:
        connection.ensure_connection()
        self.connection = connection.connection
        self.at = time.monotonic() + seconds
        self.lock = threading.Lock()

    def has_passed(self) -> bool:
        return time.monotonic() > self.at


_pending: set[_Deadline] = set()


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raises `TooSlow` from a statement that still runs when the block has lasted this long."""
    _start_watcher(os.getpid())
    deadline = _Deadline(seconds)
    _pending.add(deadline)
    try:
        yield
    except OperationalError as error:
        if deadline.has_passed() and isinstance(error.__cause__, psycopg.errors.QueryCanceled):
            raise TooSlow(f"the query took longer than the limit of {seconds:g} seconds") from None
        raise
    finally:
        with deadline.lock:  # a cancellation that is under way must not hit a later statement
            _pending.remove(deadline)


@cache
def _start_watcher(pid: int) -> None:
    """Once for each process, because a fork inherits no threads."""
    threading.Thread(target=_watch, name="deadlines", daemon=True).start()


def _watch() -> None:
    while True:
        time.sleep(POLL_SECONDS)
        # Again at every turn, because PostgreSQL ignores a cancellation between two statements.
        for deadline in filter(_Deadline.has_passed, _pending.copy()):
            with deadline.lock, suppress(psycopg.Error):
                if deadline in _pending:
                    deadline.connection.cancel_safe(timeout=3)
