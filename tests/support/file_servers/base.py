"""Listening, hooks and limits, whatever the protocol."""

import errno
import os
import socket
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

POLL_SECONDS = 0.01


class DropConnection(Exception):
    """Raised from `on` to hang up without a reply."""


def hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


class Server:
    """Listens on one port, however often it is stopped and started, with a thread for each connection."""

    host = "127.0.0.1"
    port = 0
    connections = 0
    _acceptor = None

    def __enter__(self):
        self._faults = []
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        if self._faults:
            raise self._faults[0]

    def start(self):
        listener = socket.create_server((self.host, self.port))
        listener.settimeout(POLL_SECONDS)
        self.port = listener.getsockname()[1]
        self._stopping = threading.Event()
        self._sessions = []
        self._acceptor = threading.Thread(target=self._accept, args=[listener], daemon=True)
        self._acceptor.start()

    def stop(self):
        """Refuse new connections and cut the open ones."""
        if not self._acceptor:
            return
        self._stopping.set()
        self._acceptor.join()
        self._acceptor = None
        for thread, connection in self._sessions:
            hang_up(connection)
            if thread is not threading.current_thread():
                thread.join(2)  # A hook may still be blocking it.

    def _accept(self, listener):
        with listener:
            while not self._stopping.is_set():
                with suppress(TimeoutError):
                    connection, _ = listener.accept()
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.connections += 1
                    thread = threading.Thread(target=self._run, args=[connection], daemon=True)
                    self._sessions.append((thread, connection))
                    thread.start()

    def _run(self, connection):
        with connection:
            self._serve(connection)


class SilentServer(Server):
    """Accepts and never speaks. With `drip`, repeats those bytes slowly and without end."""

    def __init__(self, drip=b""):
        self.drip = drip

    def _serve(self, connection):
        with suppress(OSError):
            while not self._stopping.wait(POLL_SECONDS):
                connection.sendall(self.drip)


class FileServer(Server):
    """Serves `folder`, which is both the root and the login directory."""

    username = "octavo"
    password = "s3cret pässword"
    ca_file = None
    logins = 0
    #: Passwords received, right or wrong.
    login_attempts = 0
    on = None
    #: Hang up on every upload that grows beyond this.
    drop_after_bytes = None
    #: Report a full disk to every upload that grows beyond this.
    full_after_bytes = None
    read_only = False

    def __enter__(self):
        self._scratch = tempfile.TemporaryDirectory(prefix="octavo-server-")
        self.folder = Path(self._scratch.name).resolve() / "files"
        self.folder.mkdir()
        # Both libraries can leave a file open when its connection is cut.
        self._open_files = ExitStack()
        self._prepare()
        return super().__enter__()

    def __exit__(self, *_):
        with self._scratch, self._open_files:
            super().__exit__()

    @property
    def uri(self):
        return f"{self.protocol.lower()}://{self.host}:{self.port}"

    def _prepare(self):
        pass

    def _fire(self, connection, event, path):
        """Call the hook, and tell whether the session goes on."""
        try:
            if self.on:
                self.on(event, os.path.basename(path))
        except BaseException as error:
            if not isinstance(error, DropConnection):
                self._faults.append(error)
            hang_up(connection)
            return False
        return True


class IncomingFile:
    """A file being uploaded, subject to the server's limits."""

    def __init__(self, server, connection, path):
        self._server, self._connection = server, connection
        self._file = server._open_files.enter_context(open(path, "wb", buffering=0))  # noqa: SIM115
        self.intact = server._fire(connection, "write_started", path)

    def __getattr__(self, name):
        return getattr(self._file, name)

    def write(self, data):
        drop, full = self._server.drop_after_bytes, self._server.full_after_bytes
        if self.intact and drop is not None and self.tell() + len(data) > drop:
            self._file.write(data[: max(drop - self.tell(), 0)])
            self.intact = False
            hang_up(self._connection)
        if not self.intact or (full is not None and self.tell() + len(data) > full):
            self.intact = False
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._file.write(data)
