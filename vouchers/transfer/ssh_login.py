"""Logging in by SSH with a password, a key or both, and saying why that failed."""

import io
from collections.abc import Callable
from contextlib import suppress

import paramiko

from . import keys
from .errors import NegativeReply

_KEY_KINDS: dict[str, type[paramiko.PKey]] = {"ssh-ed25519": paramiko.Ed25519Key, "ssh-rsa": paramiko.RSAKey}
_ASK_FOR = {
    "host key": "it signs only with an outdated method, such as ssh-rsa with SHA-1. "
    "Ask accounts payable to allow rsa-sha2-256, or to add an Ed25519 host key",
    "kex": "it offers only outdated key exchanges, such as those with SHA-1. "
    "Ask accounts payable to allow curve25519-sha256 or diffie-hellman-group14-sha256",
}
_EXPIRED = "the password has expired. Ask accounts payable for a new one"


def log_in(transport: paramiko.Transport, username: str, password: str, private_key: str) -> list[str]:
    """Returns remarks. A server may want both, in either order. A rejected password is never tried twice."""
    ways: dict[str, Callable[[], list[str]]] = {}
    if private_key:
        ways["key"] = lambda: transport.auth_publickey(username, _read(private_key))
    if password or not private_key:
        # It falls back to keyboard-interactive where the server takes no plain password.
        ways["password"] = lambda: transport.auth_password(username, password)
    wanted: list[str] = []
    rejected: list[str] = []
    turns = list(ways)
    while turns and not transport.is_authenticated():
        way = turns.pop(0)
        try:
            wanted = ways[way]()
        except paramiko.BadAuthenticationType as error:
            if not transport.is_active():
                raise
            wanted = error.allowed_types
            continue
        except paramiko.AuthenticationException as error:
            if "transport shut down" in str(error):  # paramiko reports a lost connection as a failed login.
                raise
            rejected.append(way)
            continue
        if way == "password" and private_key and "publickey" in wanted:
            turns.append("key")
    if transport.is_authenticated():
        return ["The server does not accept the key yet, so the password was used"] * ("key" in rejected)
    if _says_expired(transport):
        raise NegativeReply(_EXPIRED)
    raise NegativeReply(f"login rejected{_why(wanted, rejected, set(ways))}")


def _why(wanted: list[str], rejected: list[str], ways: set[str]) -> str:
    if "key" in rejected:
        return " (the server does not accept the key; send accounts payable the public key)"
    if rejected:
        return ""
    if "publickey" in wanted and "key" not in ways:
        return " (the server wants a publickey; switch on “Log in with a key” (keyLogin))"
    if "password" not in ways and {"password", "keyboard-interactive"} & set(wanted):
        return " (the server wants a password; enter one under Login)"
    return f" (the server takes {', '.join(wanted)})"


def _read(private_key: str) -> paramiko.PKey:
    kind = keys.public_key(private_key).split()[0]
    return _KEY_KINDS.get(kind, paramiko.ECDSAKey).from_private_key(io.StringIO(private_key))


def explain_no_sftp(transport: paramiko.Transport, channel: paramiko.Channel) -> None:
    """Raise the reason, if the server is still there. OpenSSH takes an expired password, and then runs nothing."""
    said = b""
    channel.settimeout(1)
    with suppress(OSError):
        said = channel.recv_stderr(2000)
    if _says_expired(transport) or b"expired" in said:
        raise NegativeReply(_EXPIRED)
    if transport.is_active():
        raise NegativeReply("the server does not offer SFTP to this user")


def _says_expired(transport: paramiko.Transport) -> bool:
    return b"password expired" in (transport.get_banner() or b"").lower()


def nothing_in_common(cause: str) -> str:
    advice = next((advice for word, advice in _ASK_FOR.items() if word in cause), cause)
    return f"no SSH version or algorithm in common with the server: {advice}"
