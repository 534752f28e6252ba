"""Shorthand shared by the transfer tests."""

import pytest

from vouchers.transfer import Destination, TransferError, Trust, connect


def on(*protocols):
    """Run a test against these protocols only."""
    return pytest.mark.parametrize("server", protocols, indirect=True)


def session(server, directory=None, password=None, uri=None, **trust):
    destination = Destination.parse(uri or server.uri, None, None, directory)
    trust = Trust(**{"ca_file": server.ca_file, **trust})
    return connect(destination, server.username, password or server.password, trust=trust)


def failure_of(connection):
    with pytest.raises(TransferError) as raised, connection:
        pass
    return raised.value
