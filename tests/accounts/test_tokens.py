import io
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db.models import F

from accounts.models import Token
from core.database import schema
from tests.support.api import Api, new_id


@pytest.fixture
def token(reader, monkeypatch):
    """Run `manage.py token`, and return what it prints."""
    monkeypatch.setattr(schema, "prepare", lambda: None)  # the test's database is migrated already

    def run(*args):
        call_command("token", *args, stdout=(output := io.StringIO()))
        return output.getvalue().strip()

    return run


def status(headers):
    return Api().get("/ledger", headers=headers).status_code


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("x-okapi-token", "{}"),
        ("authorization", "Bearer {}"),
        ("authorization", "bearer {}"),
        ("cookie", "folioAccessToken={}"),
    ],
)
def test_a_token_is_read_from_each_of_its_places(token, header, form):
    secret = token("create", "reader")
    assert [status({header: form.format(sent)}) for sent in (secret, secret[:-1], "é", "")] == [200, 401, 401, 401]


@pytest.mark.parametrize(("site", "expected"), [("same-origin", 200), ("same-site", 401), ("cross-site", 401)])
def test_the_cookie_does_not_count_when_another_site_sends_it(token, site, expected):
    assert status({"cookie": f"folioAccessToken={token('create', 'reader')}", "sec-fetch-site": site}) == expected


def test_a_user_id_header_is_no_login(admin_user):
    response = Api().get("/ledger", headers={"x-okapi-user-id": str(admin_user.pk)})
    assert (response.status_code, response["WWW-Authenticate"]) == (401, "Bearer")


def test_a_permission_that_is_taken_away_ends_at_once(reader):
    client = Api(reader)
    assert client.get("/ledger").status_code == 200
    reader.groups.clear()
    assert client.get("/ledger").status_code == 403


def test_only_a_digest_is_stored_and_it_opens_nothing(token):
    secret = token("create", "reader")
    assert secret.removeprefix("octavo_") not in str(Token.objects.values().get())
    assert status({"x-okapi-token": Token.objects.get().digest}) == 401


def test_it_lists_and_revokes_tokens(token, admin_user, log_in):
    secret = token("create", "reader", "--name", "nightly report")
    token("create", "admin")
    log_in()
    assert len(token("list").splitlines()) == 3
    _, row = token("list", "reader").splitlines()
    assert row.split()[2:] == ["never", "Reader", "nightly", "report"]
    token("revoke", row.split()[0])
    assert status({"x-okapi-token": secret}) == 401
    assert len(token("list").splitlines()) == 2


def test_a_token_can_be_given_an_end(token):
    headers = {"x-okapi-token": token("create", "reader", "--days", "2")}
    for expected in 200, 401:
        Token.objects.update(expires=F("expires") - timedelta(days=1))
        assert status(headers) == expected


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["create", "nobody"], "no user 'nobody'"),
        (["list", "nobody"], "no user 'nobody'"),
        (["create", "reader", "--days", "0"], "--days"),
        (["create", "reader", "--name", "n" * 201], "--name"),
        (["revoke", "12"], "no token"),
        (["revoke", new_id()], "no token"),
    ],
    ids=range(6),
)
def test_it_explains_a_wrong_argument(token, args, message):
    with pytest.raises(CommandError, match=message):
        token(*args)
    assert not Token.objects.exists()
