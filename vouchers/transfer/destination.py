"""Where files go, read from an export configuration's settings."""

import re
from dataclasses import dataclass
from ipaddress import IPv6Address
from typing import Literal, Self
from urllib.parse import unquote

from .errors import TransferError, has_control_characters

Protocol = Literal["SFTP", "FTP", "FTPS"]

_SCHEMES: dict[str, Protocol] = {"sftp": "SFTP", "ftp": "FTP", "ftps": "FTPS"}
# No "@" in the path: it could be the end of a password that holds a slash.
_URI = re.compile(r"(?:(?P<scheme>[a-zA-Z]+)://)?(?:[^/]*@)?(?P<server>[^/@?#]+)(?P<path>/[^@?#]*)?")
_SERVER = re.compile(r"(?:\[(?P<literal>[^\]]+)\]|(?P<name>[^:]+))(?::(?P<port>[0-9]{1,9}))?")
_HOST_NAME = re.compile(r"(?:[a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")
# `~/incoming`, also after a host. A directory without a leading slash lies in the login directory anyway.
_HOME = re.compile(r"^/?~(/+|$)")
# The URI is never quoted, since it may hold a password.
_UNUSABLE = "The upload URI is not usable: give a host, host:port, or an ftp://, ftps:// or sftp:// URI"


@dataclass(frozen=True)
class Destination:
    """A server and a directory on it. No directory means the login directory."""

    protocol: Protocol
    host: str
    port: int
    directory: str | None = None
    #: FTPS only: TLS starts with the first byte, and not after a greeting.
    implicit_tls: bool = False

    @classmethod
    def parse(
        cls,
        uri: str | None,
        ftp_format: str | None = None,
        port: int | None = None,
        directory: str | None = None,
        *,
        implicit_tls: bool = False,
    ) -> Self:
        """Combine `uploadURI`, `ftpFormat`, `ftpPort` and `uploadDirectory`."""
        if not uri or not uri.strip():
            raise TransferError("The upload URI is blank")
        if has_control_characters(uri):
            raise TransferError("The upload URI holds a control character")
        parts = _URI.fullmatch(uri.strip())
        if not parts:
            raise TransferError(_UNUSABLE)
        protocol = _protocol(parts["scheme"] or ("ftps" if implicit_tls else None), ftp_format)
        if implicit_tls and protocol == "SFTP":
            raise TransferError("Implicit TLS is a kind of FTP, and this server is set to SFTP")
        protocol = "FTPS" if implicit_tls else protocol
        host, uri_port = _host_and_port(parts["server"])
        if uri_port is not None:
            port = uri_port
        elif port is None:
            port = 22 if protocol == "SFTP" else 990 if implicit_tls else 21
        if not 1 <= port <= 65535:
            raise TransferError("The upload port must be between 1 and 65535")
        return cls(protocol, host, port, _directory(directory, parts["path"]), implicit_tls)

    @property
    def server(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def without_login(uri: str) -> str:
    """The API accepts a login inside an address. It is never used, and the admin never shows it."""
    return re.sub(r"(?s)^(\s*[a-zA-Z]+://)?.*@", r"\1", uri)


def _protocol(scheme: str | None, ftp_format: str | None) -> Protocol:
    by_scheme = _SCHEMES.get((scheme or "sftp").lower())
    if by_scheme is None:
        raise TransferError(_UNUSABLE)
    if not ftp_format:
        return by_scheme
    if ftp_format == "FTP":
        return "FTPS" if by_scheme == "FTPS" else "FTP"
    if ftp_format == "SFTP":
        return "SFTP"
    raise TransferError("The upload format must be FTP or SFTP")


def _host_and_port(server: str) -> tuple[str, int | None]:
    # An IPv6 address may come without brackets, and then has no port.
    parts = _SERVER.fullmatch(server) or _SERVER.fullmatch(f"[{server}]")
    if not parts or "%" in server:
        raise TransferError(_UNUSABLE)
    try:
        host = str(IPv6Address(parts["literal"])) if parts["literal"] else parts["name"].encode("idna").decode().lower()
    except ValueError:
        raise TransferError(_UNUSABLE) from None
    if parts["name"] and (len(host) > 254 or not _HOST_NAME.fullmatch(host)):
        raise TransferError(_UNUSABLE)
    return host, int(parts["port"]) if parts["port"] else None


def _directory(setting: str | None, uri_path: str | None) -> str | None:
    directory = (setting or "").strip()
    if not directory:
        try:
            directory = unquote(uri_path or "", errors="strict").strip()
        except UnicodeError:
            raise TransferError(_UNUSABLE) from None
        if directory == "/":  # A slash after the host is habit, not a wish for the server's root.
            return None
    if has_control_characters(directory):
        raise TransferError("The upload directory holds a control character")
    return _HOME.sub("", directory) or None
