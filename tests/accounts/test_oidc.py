import runpy
from importlib.util import find_spec, module_from_spec

import pytest
import requests
from django.contrib.auth import get_user
from django.core.exceptions import ImproperlyConfigured

import config.settings
from accounts.models import User
from tests.accounts.provider import CLIENT_ID, CLIENT_SECRET, OTHER_KEY, Provider


@pytest.fixture
def configure(monkeypatch, settings):
    def load(**variables):
        for name, value in variables.items():
            monkeypatch.setenv(f"OCTAVO_OIDC_{name}", value)
        for name, value in runpy.run_path(config.settings.__file__).items():
            if name.startswith(("OIDC_", "AUTHENTICATION_BACKENDS")):
                setattr(settings, name, value)
        urls = module_from_spec(find_spec("config.urls"))
        urls.__loader__.exec_module(urls)
        settings.ROOT_URLCONF = urls

    return load


@pytest.fixture
def provider(configure, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    provider = Provider()
    configure(ISSUER=provider.url, CLIENT_ID=CLIENT_ID, CLIENT_SECRET=CLIENT_SECRET, NAME="Campus login")
    yield provider
    provider.close()


@pytest.fixture
def desk(make_user):
    user = make_user("circulation", password="foxed endpapers")
    user.email = "desk@example.org"
    user.save()
    return user


def way_back(client, next="/admin/"):
    at_provider = client.get("/oidc/login", {"next": next}).url
    return requests.get(at_provider, allow_redirects=False, timeout=10).headers["Location"]


def sign_in(client, **options):
    return client.get(way_back(client, **options), follow=True)


def test_it_is_off_unless_configured(client, db):
    assert "Sign in with" not in client.get("/admin/login/").text
    assert [client.get(f"/oidc/{route}").status_code for route in ("login", "callback")] == [404, 404]


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"ISSUER": "https://login.example"}, "CLIENT_ID"),
        ({"CLIENT_ID": "octavo", "CLIENT_SECRET": "hunter2"}, "ISSUER"),
        ({"ISSUER": "http://login.example"}, "ISSUER"),
        ({"ISSUER": "https://octavo:hunter2@login.example"}, "ISSUER"),
    ],
)
def test_it_names_a_wrong_or_missing_setting(configure, variables, named):
    with pytest.raises(ImproperlyConfigured, match=f"^OCTAVO_OIDC_{named} ") as refusal:
        configure(**variables)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("metadata", [{}, {"token_endpoint_auth_methods_supported": ["client_secret_post"]}])
def test_it_signs_staff_in_with_their_own_permissions(client, provider, desk, metadata):
    provider.metadata = metadata
    assert "Sign in with Campus login" in client.get("/admin/login/").text
    page = sign_in(client, next="/admin/notices/template/")
    assert (page.status_code, page.request["PATH_INFO"], get_user(client)) == (200, "/admin/notices/template/", desk)
    assert client.get("/admin/finance/ledger/").status_code == 403
    User.objects.update(is_active=False)
    assert get_user(client).is_anonymous


def test_it_takes_the_address_from_the_id_token_if_that_has_it(client, provider, desk):
    provider.claims, provider.person = provider.person, {}
    sign_in(client)
    assert get_user(client) == desk


def test_it_returns_only_to_its_own_pages(client, provider, desk):
    assert client.get(way_back(client, next="https://elsewhere.example/")).url == "/admin/"


@pytest.mark.parametrize(
    ("person", "account"),
    [
        ({"email_verified": False}, {}),
        ({"email_verified": "false"}, {}),
        ({"email": "stranger@example.org"}, {}),
        ({"email": "deſk@example.org"}, {}),
        ({"email": ""}, {"email": ""}),
        ({}, {"is_active": False}),
        ({}, {"is_staff": False}),
    ],
)
def test_it_admits_only_active_staff_by_a_verified_address(client, provider, desk, person, account):
    provider.person |= person
    User.objects.update(**account)
    assert "No single active staff account" in sign_in(client).text
    assert (get_user(client).is_anonymous, User.objects.count()) == (True, 1)


def test_it_does_not_choose_between_accounts_with_one_address(client, provider, desk, make_user):
    make_user()
    User.objects.update(email=desk.email)
    assert "No single active staff account" in sign_in(client).text


@pytest.mark.parametrize(
    "claims", [{"aud": "other"}, {"azp": "other"}, {"iss": "other"}, {"exp": 1}, {"nonce": "old"}, {"sub": "2"}, None]
)
def test_it_refuses_a_token_that_is_not_for_this_sign_in(client, provider, desk, claims):
    provider.claims, provider.key = claims or {}, provider.key if claims else OTHER_KEY
    assert "Campus login failed" in sign_in(client).text
    assert get_user(client).is_anonymous


def test_a_way_back_works_once_and_only_in_the_browser_that_left(client, admin_client, provider, desk):
    url = way_back(client)
    admin_client.get(url)
    assert get_user(admin_client).username == "admin"
    client.get(url)
    assert get_user(client) == desk
    client.logout()
    assert "cancelled or has expired" in client.get(url, follow=True).text


def test_it_logs_a_refused_client_secret_without_the_secret(client, provider, desk, settings, caplog):
    settings.OIDC_CLIENT_SECRET = "hunter2"
    assert "Campus login failed" in sign_in(client).text
    assert "401 from" in caplog.text
    assert "hunter2" not in caplog.text


def test_passwords_work_while_the_provider_does_not(client, provider, desk):
    provider.metadata = {"issuer": "another"}
    assert "Campus login failed" in client.get("/oidc/login", follow=True).text
    assert not client.login(username=desk.username, password="wrong")
    assert client.login(username=desk.username, password="foxed endpapers")
