"""SFTP, on paramiko."""

import logging
import os
import threading
import time

import paramiko

from .base import POLL_SECONDS, FileServer, IncomingFile

logging.getLogger(__name__).addHandler(logging.NullHandler())
logging.getLogger(__name__).propagate = False


def new_host_key():
    return paramiko.ECDSAKey.generate()


class SftpServer(FileServer):
    protocol = "SFTP"
    #: "password" or "keyboard-interactive".
    login_method = "password"
    #: Instead of that: "publickey" and "password", in the order in which both are wanted.
    login_needs = ()
    authorized_key = ""
    password_has_expired = False
    #: Algorithms that paramiko no longer has, as {"kex": ...} or {"host_key": ...}. The server gets no further.
    offers = None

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

    def _offer_outdated(self, connection, kex="ecdh-sha2-nistp256", host_key="ecdsa-sha2-nistp256"):
        message = paramiko.Message().add_byte(b"\x14").add_bytes(bytes(16))
        for names in kex, host_key, *["aes128-ctr"] * 2, *["hmac-sha2-256"] * 2, "none", "none", "", "":
            message.add_string(names)
        payload = bytes(message.add_boolean(False).add_int(0))
        padding = 4 + -(len(payload) + 9) % 8
        packet = bytes([padding]) + payload + bytes(padding)
        connection.sendall(b"SSH-2.0-Old\r\n" + len(packet).to_bytes(4) + packet)
        while connection.recv(4096):
            pass

    def _serve(self, connection):
        if self.offers:
            self._offer_outdated(connection, **self.offers)
            return
        with connection.dup() as duplicate, paramiko.Transport(duplicate) as transport:
            transport.set_log_channel(__name__)
            for key in self.host_keys:
                transport.add_server_key(key)
            transport.set_subsystem_handler("sftp", _SftpSubsystem, _SftpFiles, self, connection)
            transport.start_server(threading.Event(), _SshLogin(self))
            while transport.is_alive():
                time.sleep(POLL_SECONDS)


class _SshLogin(paramiko.ServerInterface):
    def __init__(self, owner):
        self.owner, self.needs = owner, list(owner.login_needs)

    def get_allowed_auths(self, username):
        return self.needs[0] if self.needs else self.owner.login_method

    def _step(self, method, is_right):
        if self.needs[:1] != [method] or not is_right:
            return paramiko.AUTH_FAILED
        del self.needs[0]
        return paramiko.AUTH_PARTIALLY_SUCCESSFUL if self.needs else paramiko.AUTH_SUCCESSFUL

    def check_auth_publickey(self, username, key):
        return self._step("publickey", key.get_base64() in self.owner.authorized_key)

    def check_channel_subsystem_request(self, channel, name):
        if not self.owner.password_has_expired:
            return super().check_channel_subsystem_request(channel, name)
        channel.send_stderr(b"WARNING: Your password has expired.\n")
        threading.Timer(0.1, channel.close).start()
        return True

    def check_auth_password(self, username, password):
        if self.needs:
            return self._step("password", password == self.owner.password)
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
        handle.writefile = IncomingFile(self.owner, self.wire, str(path))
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
