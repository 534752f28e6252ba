import os
import re
import socket
from contextlib import suppress
from types import SimpleNamespace

import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections
from django.test import Client
from drf_spectacular.drainage import GENERATOR_STATS, reset_generator_stats
from drf_spectacular.validation import validate_schema
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from core.api.openapi import Generator
from vouchers.transfer import sockets

#: For each operation and mode. Raise it for a thorough run.
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 4))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture
def document(client):
    return client.get("/openapi.json").json()


def test_the_schema_is_valid_and_free_of_warnings():
    reset_generator_stats()
    validate_schema(Generator().get_schema(public=True))
    assert not GENERATOR_STATS


def test_it_writes_paths_as_folio_does(document):
    assert {"/ledger", "/ledger/{id}", "/authn/login"} <= document["paths"].keys()
    assert [path for path in document["paths"] if path.endswith("/")] == []


def test_every_operation_but_the_login_needs_a_user(document, client, db):
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if not path.startswith("/authn/"):
                assert client.generic(method, re.sub("{.*?}", "1", path)).status_code == 401, (method, path)
                assert "Permission: `" in operation["description"]


def test_the_swagger_page_loads_nothing_from_another_host(client):
    sources = re.findall(r'(?:src|href)="(.*?)"', client.get("/docs/").text)
    assert sources
    for source in sources:
        assert source.startswith("/static/")
        assert client.head(source).status_code == 200


def test_a_user_of_the_admin_can_call_the_api_from_the_swagger_page_only(admin_user):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(admin_user)
    [token] = re.findall(r'"X-CSRFTOKEN"\] = "(\w+)"', browser.get("/docs/").text)
    ledger, page = {"name": "Music", "code": "MUS"}, {"x-csrftoken": token}
    assert browser.post("/ledger", ledger, "application/json").status_code == 403
    assert browser.post("/ledger", "{", "application/json", headers=page).status_code == 400
    assert browser.post("/ledger", ledger, headers=page).status_code == 415
    created = browser.post("/ledger", ledger, "application/json", headers=page)
    assert browser.get("/ledger").json()["ledgers"] == [created.json()]
    assert browser.put(created["Location"], ledger, "application/json", headers=page).status_code == 204
    assert browser.delete(created["Location"], headers=page).status_code == 204


@pytest.fixture
def application(db, monkeypatch):
    """Octavo inside the test's transaction, with no host that resolves and no way to make a socket."""

    def resolve(*args, **kwargs):
        raise socket.gaierror

    monkeypatch.setattr(sockets, "socket", SimpleNamespace(getaddrinfo=resolve, SOCK_STREAM=socket.SOCK_STREAM))
    for signal in request_started, request_finished:
        signal.disconnect(close_old_connections)
    yield get_wsgi_application()
    for signal in request_started, request_finished:
        signal.connect(close_old_connections)


@pytest.mark.slow
def test_generated_requests_get_only_documented_answers(application, api):
    schema = schemathesis.openapi.from_wsgi("/openapi.json", application)
    headers = {"X-Okapi-Token": api.defaults["HTTP_X_OKAPI_TOKEN"]}
    made, succeeded = {}, set()

    def exercise(operation, mode):
        @settings(max_examples=EXAMPLES, phases=[Phase.generate])
        @given(operation.as_strategy(generation_mode=mode), st.booleans())
        def run(case, strays):
            known = made.get(operation.path.partition("/{id}")[0])
            if known and "{id}" in operation.path and not strays:
                case.path_parameters = {"id": known[-1]}
                if isinstance(case.body, dict) and "exportConfigId" in case.body:
                    case.body["exportConfigId"] = known[-1]
            response = case.call_and_validate(headers=headers, checks=CHECKS)
            if response.status_code < 300:
                succeeded.add(operation.method.upper())
            if response.status_code == 201 and "id" in response.json():
                made.setdefault(operation.path, []).append(response.json()["id"])

        run()

    # Records are made first and deleted last, so that the other operations have something to work on.
    order = ["post", "get", "put", "delete"]
    operations = [result.ok() for result in schema.get_all_operations()]
    for operation in sorted(operations, key=lambda each: order.index(each.method)):
        exercise(operation, GenerationMode.POSITIVE)
        with suppress(Unsatisfiable):  # an operation without input has no wrong input
            exercise(operation, GenerationMode.NEGATIVE)
    assert succeeded == {"POST", "GET", "PUT", "DELETE"}
