"""Real FTP, FTPS and SFTP servers on loopback, in threads, that a test can watch and upset.

    with file_server("SFTP") as server:
        server.on = lambda event, name: ...

`on` is called in the connection's own thread, before the reply is sent, with "write_started", "write_finished",
"before_rename" (the old name) or "after_rename" (the new name). It may block, or raise DropConnection. Anything
else that it raises fails the test when the server is left.
"""

import errno
import logging
import os
import socket
import tempfile
import threading
import time
import warnings
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from types import SimpleNamespace

import paramiko
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

# pyftpdlib is built on asyncore and asynchat, which Python 3.11 deprecates.
with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.filesystems import AbstractedFS
    from pyftpdlib.handlers import FTPHandler, TLS_FTPHandler
    from pyftpdlib.ioloop import IOLoop

PROTOCOLS = ("FTP", "FTPS", "SFTP")
_POLL_SECONDS = 0.01

for _name in ("pyftpdlib", __name__):
    logging.getLogger(_name).addHandler(logging.NullHandler())
    logging.getLogger(_name).propagate = False


class DropConnection(Exception):
    """Raised from `on` to hang up without a reply."""


def file_server(protocol):
    return {"FTP": FtpServer, "FTPS": FtpsServer, "SFTP": SftpServer}[protocol]()


def new_host_key():
    return paramiko.ECDSAKey.generate()


def _hang_up(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


class _Server:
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
        listener.settimeout(_POLL_SECONDS)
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
            _hang_up(connection)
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


class SilentServer(_Server):
    """Accepts and never speaks. With `drip`, repeats those bytes slowly and without end."""

    def __init__(self, drip=b""):
        self.drip = drip

    def _serve(self, connection):
        with suppress(OSError):
            while not self._stopping.wait(_POLL_SECONDS):
                connection.sendall(self.drip)


class _FileServer(_Server):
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
            _hang_up(connection)
            return False
        return True


class _IncomingFile:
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
            _hang_up(self._connection)
        if not self.intact or (full is not None and self.tell() + len(data) > full):
            self.intact = False
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._file.write(data)


class FtpServer(_FileServer):
    protocol = "FTP"
    _handler = FTPHandler

    def __init__(self):
        #: Commands to answer with a fixed reply instead, as {"SIZE": "502 Not implemented"}.
        self.replies = {}
        #: Further attributes for pyftpdlib's handler, such as `masquerade_address`.
        self.options = {}

    def _serve(self, connection):
        users = DummyAuthorizer()
        users.add_user(self.username, self.password, str(self.folder), perm="elr" if self.read_only else "elradfmw")
        options = {"authorizer": users, "abstracted_fs": _FtpFiles, "auth_failed_timeout": 0, **self.options}
        options["dtp_handler"] = type("Data", (_FtpData, self._handler.dtp_handler), {})
        session = type("Session", (_FtpSession, self._handler), {**options, "owner": self, "wire": connection})
        # pyftpdlib's own servers share one loop or one stop flag; this is all that a handler needs of them.
        parent = SimpleNamespace(socket=connection, backlog=5, ip_map=[], _accept_new_cons=lambda: True)
        with IOLoop() as loop:
            handler = session(connection.dup(), parent, ioloop=loop)
            if handler.connected:
                handler.handle()
            while loop.socket_map and not self._stopping.is_set():
                loop.loop(_POLL_SECONDS, blocking=False)


class FtpsServer(FtpServer):
    """Explicit TLS, demanded on both channels. `ca_file` holds its certificate, good for 127.0.0.1 only."""

    protocol = "FTPS"
    _handler = TLS_FTPHandler

    def _prepare(self):
        key = ec.generate_private_key(ec.SECP256R1())
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Octavo test server")])
        now, day = datetime.now(UTC), timedelta(days=1)
        certificate = (
            x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number(), now - day, now + day)
            .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(self.host))]), critical=False)
            .sign(key, hashes.SHA256())
        )
        pem, key_file = serialization.Encoding.PEM, self.folder.with_name("key.pem")
        key_file.write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
        self.ca_file = str(self.folder.with_name("ca.pem"))
        Path(self.ca_file).write_bytes(certificate.public_bytes(pem))
        tls = {"certfile": self.ca_file, "keyfile": str(key_file), "ssl_context": None}
        self.options.update(tls, tls_control_required=True, tls_data_required=True)


class _FtpFiles(AbstractedFS):
    def chdir(self, path):
        # pyftpdlib would change the directory of the whole process.
        os.scandir(path).close()
        self.cwd = self.fs2ftp(path)

    def open(self, filename, mode):
        if "w" not in mode:
            return super().open(filename, mode)
        session = self.cmd_channel
        session.incoming = _IncomingFile(session.owner, session.wire, filename)
        return session.incoming


class _FtpData:
    def handle_error(self):
        # Over TLS pyftpdlib would close the channel without any reply.
        self._resp = ("452 No space left on device.", logging.getLogger(__name__).debug)
        self.close()


class _FtpSession:
    incoming = None

    def pre_process_command(self, line, cmd, arg):
        self.owner.login_attempts += cmd == "PASS"
        if cmd in self.owner.replies:
            self.respond(self.owner.replies[cmd])
        else:
            super().pre_process_command(line, cmd, arg)

    def respond(self, resp, *args, **kwargs):
        self.owner.logins += resp.startswith("230")
        if self.incoming and resp[0] != "1":
            incoming, self.incoming = self.incoming, None
            if resp.startswith("226") and incoming.intact:
                self.owner._fire(self.wire, "write_finished", incoming.name)
        if resp.startswith("250 Renaming"):
            self.owner._fire(self.wire, "after_rename", self.new_path)
        super().respond(resp, *args, **kwargs)

    def ftp_RNTO(self, path):
        self.new_path = path
        if self.owner._fire(self.wire, "before_rename", self._rnfr or ""):
            super().ftp_RNTO(path)


class SftpServer(_FileServer):
    protocol = "SFTP"
    #: "password" or "keyboard-interactive".
    login_method = "password"

    def __init__(self):
        #: paramiko keys, one of each type at most; replace them at any time.
        self.host_keys = [new_host_key()]
        #: Operations to answer with a fixed status instead, as {"stat": paramiko.SFTP_FAILURE}.
        self.replies = {}

    @property
    def host_key(self):
        """The first key, as a client remembers it."""
        return f"{self.host_keys[0].get_name()} {self.host_keys[0].get_base64()}"

    def replace_host_key(self):
        self.host_keys = [new_host_key()]

    def _serve(self, connection):
        with connection.dup() as duplicate, paramiko.Transport(duplicate) as transport:
            transport.set_log_channel(__name__)
            for key in self.host_keys:
                transport.add_server_key(key)
            transport.set_subsystem_handler("sftp", _SftpSubsystem, _SftpFiles, self, connection)
            transport.start_server(threading.Event(), _SshLogin(self))
            while transport.is_alive():
                time.sleep(_POLL_SECONDS)


class _SshLogin(paramiko.ServerInterface):
    def __init__(self, owner):
        self.owner = owner

    def get_allowed_auths(self, username):
        return self.owner.login_method

    def check_auth_password(self, username, password):
        return self._check(username, password) if self.owner.login_method == "password" else paramiko.AUTH_FAILED

    def check_auth_interactive(self, username, submethods):
        self.username = username
        if self.owner.login_method != "keyboard-interactive":
            return paramiko.AUTH_FAILED
        return paramiko.InteractiveQuery("", "", ("Password:", False))

    def check_auth_interactive_response(self, responses):
        return self._check(self.username, responses[0])

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED

    def _check(self, username, password):
        self.owner.login_attempts += 1
        if (username, password) != (self.owner.username, self.owner.password):
            return paramiko.AUTH_FAILED
        self.owner.logins += 1
        return paramiko.AUTH_SUCCESSFUL


class _SftpSubsystem(paramiko.SFTPServer):
    def _process(self, kind, number, message):
        if kind == paramiko.sftp.CMD_CLOSE and (handle := self.file_table.get(message.get_binary())):
            files, incoming = self.server, handle.writefile
            if "close" in files.owner.replies:
                return self._send_status(number, files.owner.replies["close"])
            if incoming.intact:
                files.owner._fire(files.wire, "write_finished", incoming.name)
        message.rewind()
        message.get_int()
        return super()._process(kind, number, message)


def _operation(*, changes):
    """Give a method of _SftpFiles the server's fixed replies, its permissions and statuses for OSError."""

    def decorate(method):
        def answer(self, path, *args):
            if method.__name__ in self.owner.replies:
                return self.owner.replies[method.__name__]
            if changes and self.owner.read_only:
                return paramiko.SFTP_PERMISSION_DENIED
            try:
                result = method(self, self.local(path), *args)
            except OSError as error:
                return paramiko.SFTPServer.convert_errno(error.errno)
            return paramiko.SFTP_OK if result is None else result

        return answer

    return decorate


class _SftpFiles(paramiko.SFTPServerInterface):
    def __init__(self, login, owner, wire):
        self.owner, self.wire = owner, wire

    def local(self, path):
        return self.owner.folder / self.canonicalize(path).lstrip("/")

    @_operation(changes=False)
    def stat(self, path):
        return paramiko.SFTPAttributes.from_stat(path.stat())

    @_operation(changes=False)
    def list_folder(self, path):
        return [paramiko.SFTPAttributes.from_stat(entry.stat(), entry.name) for entry in path.iterdir()]

    @_operation(changes=True)
    def open(self, path, flags, attributes):
        if not flags & os.O_TRUNC:
            return paramiko.SFTP_OP_UNSUPPORTED
        handle = paramiko.SFTPHandle(flags)
        handle.writefile = _IncomingFile(self.owner, self.wire, str(path))
        return handle

    @_operation(changes=True)
    def mkdir(self, path, attributes):
        path.mkdir()

    @_operation(changes=True)
    def remove(self, path):
        path.unlink()

    @_operation(changes=True)
    def rename(self, old, new):
        return paramiko.SFTP_FAILURE if self.local(new).exists() else self._move(old, new)

    @_operation(changes=True)
    def posix_rename(self, old, new):
        self._move(old, new)

    def _move(self, old, new):
        if self.owner._fire(self.wire, "before_rename", old):
            old.replace(self.local(new))
            self.owner._fire(self.wire, "after_rename", new)
