"""The resolver and the socket are both replaced here, so nothing is ever connected to."""

import socket
import threading
from types import SimpleNamespace

import pytest

from vouchers.transfer import Destination, Trust, connect, sockets

from .clients import failure_of


@pytest.fixture(autouse=True)
def network(monkeypatch):
    network = SimpleNamespace(addresses=[], look_ups=0, dialled=[])

    def resolve(host, port, **_):
        network.look_ups += 1
        if not network.addresses:
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return [(socket.AF_INET6 if ":" in at else socket.AF_INET, 1, 6, "", (at, port)) for at in network.addresses]

    def refuse(address):
        network.dialled.append(address[0])
        raise ConnectionRefusedError

    network.module = SimpleNamespace(
        getaddrinfo=resolve,
        socket=lambda *_: SimpleNamespace(connect=refuse, settimeout=lambda _: None, close=lambda: None),
        SOCK_STREAM=socket.SOCK_STREAM,
    )
    monkeypatch.setattr(sockets, "socket", network.module)
    return network


def attempt(protocol="FTP", allowed_hosts=()):
    destination = Destination(protocol, "files.ap.example", 21, None)
    return failure_of(connect(destination, "user", "password", trust=Trust(allowed_hosts)))


@pytest.mark.parametrize("protocol", ["FTP", "FTPS", "SFTP"])
def test_it_names_an_unknown_host(protocol):
    error = attempt(protocol)
    assert "unknown host" in str(error)
    assert error.transient


def test_it_gives_up_on_a_resolver_that_hangs(network, monkeypatch):
    released = threading.Event()
    network.module.getaddrinfo = lambda *_, **__: released.wait()
    monkeypatch.setattr(sockets, "LOGIN_SECONDS", 0.05)
    error = attempt()
    released.set()
    assert "timed out" in str(error)
    assert error.transient


@pytest.mark.parametrize("allowed_hosts", [[], ["files.ap.example", "0.0.0.0/0", "::/0"]])
@pytest.mark.parametrize(
    "address",
    [
        *("169.254.1.1", "224.0.0.1", "0.0.0.0", "fe80::1", "fe80::1%1", "ff02::1", "::"),
        *("::ffff:169.254.1.1", "::ffff:224.0.0.1", "::ffff:0.0.0.0"),
    ],
)
def test_it_never_dials_a_link_local_multicast_or_unspecified_address(network, address, allowed_hosts):
    network.addresses = [address]
    error = attempt(allowed_hosts=allowed_hosts)
    assert "address not allowed" in str(error)
    assert not error.transient
    assert network.dialled == []


@pytest.mark.parametrize("address", ["192.0.2.7", "::ffff:192.0.2.7"])
@pytest.mark.parametrize(
    ("entry", "allowed"),
    [
        *[(entry, True) for entry in ("FILES.ap.example.", "*.ap.example", "*.example", "192.0.2.7", "192.0.2.0/24")],
        *[(entry, False) for entry in ("ap.example", "*.p.example", "*.files.ap.example", "192.0.2.8/29", "::/0", "")],
    ],
)
def test_it_keeps_to_the_allowed_hosts(network, address, entry, allowed):
    network.addresses = [address]
    error = attempt(allowed_hosts=["other.example", entry])
    assert network.dialled == ([address] if allowed else [])
    assert ("connection refused" if allowed else "address not allowed") in str(error)


def test_it_resolves_once_and_tries_each_allowed_address(network):
    network.addresses = ["169.254.1.1", "2001:db8::1", "198.51.100.1", "192.0.2.7"]
    attempt(allowed_hosts=["192.0.2.0/24", "2001:db8::/32"])
    assert network.look_ups == 1
    assert network.dialled == ["2001:db8::1", "192.0.2.7"]
