"""From a destination to a logged-in server."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from . import sockets
from .destination import Destination
from .ftp import FtpRemote
from .remote import Remote
from .trust import Trust


@contextmanager
def connect(
    destination: Destination, username: str, password: str, *, trust: Trust, private_key: str = ""
) -> Iterator[Remote]:
    """Log in within `sockets.LOGIN_SECONDS`, or raise TransferError. Leaving the block hangs up and never fails."""
    remote_type = _remote_type(destination)
    deadline = time.monotonic() + sockets.LOGIN_SECONDS
    with closing(sockets.dial(destination, trust.allowed_hosts, deadline)) as connected:
        remote = remote_type(connected, destination, password)
        try:
            with remote._attempt(f"log in to {destination.server}", deadline - time.monotonic()):
                remote._log_in(username, private_key, trust)
            yield remote
        finally:
            remote._close()


def _remote_type(destination: Destination) -> type[Remote]:
    if destination.protocol != "SFTP":
        return FtpRemote
    # paramiko is large, and most web processes never need it.
    from .sftp import SftpRemote

    return SftpRemote
