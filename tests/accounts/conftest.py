import pytest

from tests.support.api import Api


@pytest.fixture
def reader(make_user):
    return make_user("read-only", username="Reader", password="foxed endpapers")


@pytest.fixture
def log_in(reader):
    """Send a login, by default the reader's, from a new client. The answer's `client` keeps the cookies."""

    def send(route="login-with-expiry", address="127.0.0.1", **values):
        login = {"username": "Reader", "password": "foxed endpapers"} | values
        return Api().post(f"/authn/{route}", login, REMOTE_ADDR=address)

    return send
