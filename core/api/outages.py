"""Failures of the machine rather than of a request, in words for users."""

import errno
import shutil

from django.db import InterfaceError, OperationalError, connection

DISK_FULL, OUT_OF_MEMORY = "53100", "53200"
RETRY_SECONDS = 5
WAL_SEGMENT = 16 * 1024 * 1024


def outage(error: BaseException | None) -> str | None:
    """What to tell users, or None if the error is no outage."""
    state = getattr(getattr(error, "__cause__", None), "sqlstate", None)
    if isinstance(error, MemoryError) or state == OUT_OF_MEMORY:
        return "the server is short of memory; try again shortly"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "the server's disk is full"
    if not isinstance(error, OperationalError | InterfaceError):
        return None
    if state == DISK_FULL or (state is None and _embedded_disk_is_full()):
        return "the database's disk is full"
    return "the database is not available; try again shortly"


def _embedded_disk_is_full() -> bool:
    """Without room for its next log file PostgreSQL stops, and then cannot say why."""
    folder = connection.settings_dict.get("EMBEDDED_IN")
    try:
        return folder is not None and shutil.disk_usage(folder).free < WAL_SEGMENT
    except OSError:
        return False
