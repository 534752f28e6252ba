import socket
import subprocess
import sys
import traceback
from pathlib import Path

import paramiko
import pytest

from tests.support.file_servers import PROTOCOLS, SilentServer
from vouchers.transfer import Destination, HostKeyChanged, TransferError, Trust, connect, fingerprint, sockets

from .clients import failure_of, on, session


def test_it_logs_in(server):
    with session(server):
        assert server.logins == 1


def test_it_names_a_rejected_login(server):
    error = failure_of(session(server, password="wrong"))
    assert "login rejected" in str(error)
    assert not error.transient
    assert (server.login_attempts, server.logins) == (1, 0)


def test_it_names_a_refused_connection_and_gets_in_when_the_server_is_back(server):
    server.stop()
    error = failure_of(session(server))
    assert "connection refused" in str(error)
    assert error.transient
    server.start()
    with session(server):
        assert server.logins == 1


@pytest.mark.parametrize("drip", [b"", b"2"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_it_gives_up_on_a_server_that_is_silent_or_drips(protocol, drip, monkeypatch, caplog):
    monkeypatch.setattr(sockets, "LOGIN_SECONDS", 0.1)
    with SilentServer(drip) as server:
        error = failure_of(connect(Destination(protocol, server.host, server.port), "user", "pass", trust=Trust()))
    assert "timed out" in str(error)
    assert error.transient
    assert [record for record in caplog.records if record.name.startswith("paramiko")] == []


@on("SFTP")
def test_it_says_when_the_server_does_not_speak_ftp(server):
    assert "does not speak FTP" in str(failure_of(session(server, uri=server.uri.replace("sftp", "ftp"))))


@on("FTP", "FTPS")
def test_it_keeps_an_echoed_password_and_control_characters_out_of_the_error(server):
    server.replies["PASS"] = f"530 \x1b[31m{server.password.upper()} is wrong"
    error = failure_of(session(server))
    assert str(error).endswith("login rejected (530 [31m*** is wrong)")
    assert "S3CRET" not in "".join(traceback.format_exception(error))


@on("FTP", "FTPS")
def test_it_takes_a_busy_server_for_a_transient_fault(server):
    server.replies["USER"] = "421 Too many users"
    error = failure_of(session(server))
    assert "Too many users" in str(error)
    assert error.transient


@on("FTP")
def test_it_sends_no_password_that_holds_a_line_break(server):
    assert not failure_of(session(server, password="a\r\nDELE b")).transient
    assert server.login_attempts == 0


def test_it_refuses_a_password_that_is_not_text(server):
    error = failure_of(session(server, password="a\ud800"))
    assert "not valid UTF-8" in str(error)
    assert not error.transient


@on("FTPS")
def test_it_sends_no_password_to_an_unknown_certificate(server):
    error = failure_of(session(server, ca_file=None))
    assert "certificate not trusted" in str(error)
    assert not error.transient
    assert server.login_attempts == 0


@on("FTPS")
def test_it_checks_the_certificate_against_the_host_name(server, monkeypatch):
    found = socket.getaddrinfo(server.host, server.port, type=socket.SOCK_STREAM)
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: found)
    assert "certificate not trusted (Hostname mismatch" in str(failure_of(session(server, uri="ftps://ap.example")))


@on("FTPS")
def test_it_names_an_unreadable_ca_file(server):
    assert "cannot be read" in str(failure_of(session(server, ca_file=server.folder / "missing.pem")))


@on("FTP")
def test_it_does_not_fall_back_from_tls_to_plain_text(server):
    error = failure_of(session(server, uri=server.uri.replace("ftp", "ftps")))
    assert "does not offer TLS" in str(error)
    assert server.login_attempts == 0


@on("SFTP")
def test_it_remembers_the_host_key_once_and_before_the_password(server):
    seen = []
    for known in (None, server.host_key):
        with session(server, host_key=known, remember=lambda key: seen.append((key, server.login_attempts))):
            pass
    assert seen == [(server.host_key, 0)]
    assert server.logins == 2


@on("SFTP")
def test_it_sends_no_password_when_the_key_cannot_be_remembered(server):
    with pytest.raises(ZeroDivisionError), session(server, remember=lambda key: 1 / 0):
        pass
    assert server.login_attempts == 0


@on("SFTP")
@pytest.mark.parametrize("bits", [256, 384], ids=["same type", "other type"])
def test_it_sends_no_password_to_a_changed_host_key(server, bits):
    remembered = server.host_key
    server.host_keys = [paramiko.ECDSAKey.generate(bits=bits)]
    error = failure_of(session(server, host_key=remembered))
    assert isinstance(error, HostKeyChanged)
    assert error.offered == server.host_key
    assert "host key changed" in str(error)
    assert fingerprint(error.offered) == server.host_keys[0].fingerprint
    assert fingerprint(error.offered) in str(error)
    assert not error.transient
    assert server.login_attempts == 0


@on("SFTP")
def test_it_asks_a_server_with_several_keys_for_the_remembered_one(server):
    server.host_keys.insert(0, paramiko.RSAKey.generate(2048))
    with session(server, host_key=server.host_key):
        assert server.logins == 1


@on("SFTP")
def test_it_falls_back_to_keyboard_interactive(server):
    server.login_method = "keyboard-interactive"
    assert "login rejected" in str(failure_of(session(server, password="wrong")))
    with session(server):
        assert server.logins == 1


@on("SFTP")
def test_it_does_not_take_a_connection_lost_during_login_for_a_rejection(server):
    error = failure_of(session(server, remember=lambda key: server.stop()))
    assert "connection lost" in str(error)
    assert error.transient


def test_it_leaves_the_callers_own_exceptions_alone(server):
    with pytest.raises(OSError, match="mine") as raised, session(server):
        raise OSError("mine")
    assert not isinstance(raised.value, TransferError)


def test_it_imports_neither_paramiko_nor_django():
    code = "import sys, vouchers.transfer; print(sorted({'paramiko', 'django'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[3]).strip() == b"[]"
