"""Which addresses, certificates and host keys a connection may rely on."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from ipaddress import IPv6Address, ip_address, ip_network
from pathlib import Path


@dataclass(frozen=True)
class Trust:
    """What `connect` holds a server to."""

    #: Host names, `*.suffix`, addresses or CIDR networks. Empty allows any.
    allowed_hosts: Sequence[str] = ()
    #: FTPS: authorities to trust beside the system's.
    ca_file: str | Path | None = None
    #: SFTP: the remembered key, as "type base64".
    host_key: str | None = None
    #: SFTP: given the key at first contact, in the caller's thread, before the password is sent.
    remember: Callable[[str], object] | None = None


def fingerprint(key: str) -> str:
    """The fingerprint of a "type base64" key, as `ssh-keygen -l` prints it."""
    digest = hashlib.sha256(base64.b64decode(key.split()[1])).digest()
    return "SHA256:" + base64.b64encode(digest).decode().rstrip("=")


def is_allowed(host: str, address: str, allowed_hosts: Sequence[str]) -> bool:
    """Whether `address`, to which `host` resolved, may be connected to."""
    ip = ip_address(address)
    if isinstance(ip, IPv6Address) and ip.ipv4_mapped:
        ip = ip.ipv4_mapped
    if ip.is_link_local or ip.is_multicast or ip.is_unspecified:
        return False
    name = _canonical(host)
    for entry in allowed_hosts:
        try:
            matches = ip in ip_network(entry.strip(), strict=False)
        except ValueError:
            pattern = _canonical(entry)
            matches = name.endswith(pattern[1:]) if pattern.startswith("*.") else name == pattern
        if matches:
            return True
    return not allowed_hosts


def _canonical(name: str) -> str:
    name = name.strip().rstrip(".").lower()
    try:
        return name.encode("idna").decode()
    except UnicodeError:
        return name
