"""A TCP connection to a checked address, on which nothing waits for ever."""

import socket
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from .destination import Destination
from .errors import TransferError, explain
from .trust import is_allowed

#: For resolving, connecting, the handshake and the login together.
LOGIN_SECONDS: float = 15
#: For any later operation to make progress.
STALL_SECONDS: float = 60


class TimedSocket:
    """A connected socket that is cut when time runs out.

    Socket time-outs are not enough: a server that drips bytes never trips them, and paramiko retries a blocked
    send without end.
    """

    def __init__(self, connected: socket.socket) -> None:
        self.raw = connected
        self.timed_out = False
        # TLS detaches the socket and paramiko closes it; a duplicate stays ours to shut down.
        self._duplicate = connected.dup()
        self._last_progress = time.monotonic()

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Cut the connection if the block goes `seconds` without a call of `progress`."""
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(self._last_progress + seconds - time.monotonic()):
                if time.monotonic() >= self._last_progress + seconds:
                    self.timed_out = True
                    self.cut()
                    return

        self.progress()
        watcher = threading.Thread(target=watch, name="transfer-limit", daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()

    def progress(self) -> None:
        self._last_progress = time.monotonic()

    def cut(self) -> None:
        with suppress(OSError):
            self._duplicate.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self.cut()
        self._duplicate.close()
        self.raw.close()


def dial(destination: Destination, allowed_hosts: Sequence[str], deadline: float) -> TimedSocket:
    """Resolve once, and connect to the first allowed address that answers."""
    action = f"connect to {destination.server}"
    try:
        found = _resolve(destination, deadline)
    except TimeoutError:
        raise TransferError(f"Could not {action}: timed out looking up the host", transient=True) from None
    except (OSError, UnicodeError):
        raise TransferError(f"Could not {action}: unknown host", transient=True) from None
    allowed = [(family, at) for family, *_, at in found if is_allowed(destination.host, at[0], allowed_hosts)]
    if not allowed:
        raise TransferError(f"Could not {action}: address not allowed")
    failure: OSError = TimeoutError()
    for tried, (family, address) in enumerate(allowed):
        # Each address gets a share of the time, so that a dead one leaves some for the next.
        seconds = (deadline - time.monotonic()) / (len(allowed) - tried)
        if seconds > 0:
            try:
                return _open(family, address, seconds)
            except OSError as error:
                # A refusal says more than another address's "network is unreachable".
                if not isinstance(failure, ConnectionRefusedError):
                    failure = error
    raise explain(failure, action)


def _resolve(destination: Destination, deadline: float) -> Sequence[tuple[Any, ...]]:
    # getaddrinfo cannot be interrupted, so it runs in a thread that can be left behind.
    answer: Future[Sequence[tuple[Any, ...]]] = Future()

    def look_up() -> None:
        try:
            answer.set_result(socket.getaddrinfo(destination.host, destination.port, type=socket.SOCK_STREAM))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=look_up, name="transfer-resolver", daemon=True).start()
    return answer.result(deadline - time.monotonic())


def _open(family: int, address: tuple[Any, ...], seconds: float) -> TimedSocket:
    opened = socket.socket(family, socket.SOCK_STREAM)
    try:
        opened.settimeout(seconds)
        opened.connect(address)
        opened.settimeout(None)
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return TimedSocket(opened)
    except BaseException:
        opened.close()
        raise
