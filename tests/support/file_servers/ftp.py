"""FTP and FTPS, on pyftpdlib."""

import logging
import os
import warnings
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from types import SimpleNamespace

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from .base import POLL_SECONDS, FileServer, IncomingFile

# pyftpdlib is built on asyncore and asynchat, which Python 3.11 deprecates.
with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    from pyftpdlib.authorizers import DummyAuthorizer
    from pyftpdlib.filesystems import AbstractedFS
    from pyftpdlib.handlers import FTPHandler, TLS_FTPHandler
    from pyftpdlib.ioloop import IOLoop


for _name in ("pyftpdlib", __name__):
    logging.getLogger(_name).addHandler(logging.NullHandler())
    logging.getLogger(_name).propagate = False


class FtpServer(FileServer):
    protocol = "FTP"
    _handler = FTPHandler
    #: For FTPS: start with TLS, before the greeting.
    implicit_tls = False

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
            if handler.connected and self.implicit_tls:
                handler.handle_ssl_established = handler.handle
                handler.secure_connection(handler.ssl_context)
            elif handler.connected:
                handler.handle()
            while loop.socket_map and not self._stopping.is_set():
                loop.loop(POLL_SECONDS, blocking=False)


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
        session.incoming = IncomingFile(session.owner, session.wire, filename)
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
