"""The demo's accounts payable office: an SFTP server on loopback that keeps the names of files, and no more."""

import logging
import socketserver
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import paramiko
from paramiko.common import AUTH_FAILED, AUTH_SUCCESSFUL, OPEN_SUCCEEDED
from paramiko.sftp import SFTP_NO_SUCH_FILE, SFTP_OK

USERNAME, PASSWORD = "library", "sample"

# paramiko logs each client that hangs up as an error.
_silent_log = logging.getLogger(__name__)
_silent_log.addHandler(logging.NullHandler())
_silent_log.propagate = False


@contextmanager
def accounts_payable() -> Iterator[int]:
    """Gives the port."""
    with _Server() as server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.key = paramiko.ECDSAKey.generate()
        self.entries = {"/": stat.S_IFDIR}

    def finish_request(self, request: Any, client_address: Any) -> None:
        with suppress(paramiko.SSHException, EOFError, OSError), paramiko.Transport(request) as transport:
            transport.set_log_channel(_silent_log.name)
            transport.add_server_key(self.key)
            transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _Files, self.entries)
            transport.start_server(server=_Login())
            transport.join()


class _Login(paramiko.ServerInterface):
    def check_auth_password(self, username: str, password: str) -> int:
        return AUTH_SUCCESSFUL if (username, password) == (USERNAME, PASSWORD) else AUTH_FAILED

    def check_channel_request(self, kind: str, chanid: int) -> int:
        return OPEN_SUCCEEDED


class _Sink(paramiko.SFTPHandle):
    def write(self, offset: int, data: Any) -> int:
        return SFTP_OK


class _Files(paramiko.SFTPServerInterface):
    def __init__(self, server: paramiko.ServerInterface, entries: dict[str, int]) -> None:
        self.entries = entries

    def stat(self, path: str) -> Any:
        attributes = paramiko.SFTPAttributes()
        attributes.st_mode = self.entries.get(self.canonicalize(path))
        return attributes if attributes.st_mode else SFTP_NO_SUCH_FILE

    def mkdir(self, path: str, attr: Any) -> int:
        self.entries[self.canonicalize(path)] = stat.S_IFDIR
        return SFTP_OK

    def open(self, path: str, flags: int, attr: Any) -> Any:
        self.entries[self.canonicalize(path)] = stat.S_IFREG
        return _Sink(flags)

    def remove(self, path: str) -> int:
        return SFTP_OK if self.entries.pop(self.canonicalize(path), None) else SFTP_NO_SUCH_FILE

    def rename(self, oldpath: str, newpath: str) -> int:
        if (status := self.remove(oldpath)) == SFTP_OK:
            self.entries[self.canonicalize(newpath)] = stat.S_IFREG
        return status
