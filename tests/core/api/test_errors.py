import pytest
from django.db import OperationalError, connection

from tests.support.api import Api, new_id

LEDGERS, HISTORY = "/ledger", "/orders-storage/export-history"
NOTICES = "/scheduled-notice-storage/scheduled-notices"
LEDGER = {"name": "Music", "code": "MUS"}


def test_text_errors_are_worded_as_folios(api):
    url = f"{LEDGERS}/{api.create(LEDGERS, LEDGER)['id']}"
    for response, start in [
        (api.get(LEDGERS, {"query": "code=="}), "unable to list ledger -- malformed parameter 'query', syntax error"),
        (api.post(LEDGERS, "{"), "unable to add ledger -- malformed JSON at 1:2"),
        (api.put(url, "{"), "unable to update ledger -- malformed JSON at 1:2"),
        (api.get(f"{NOTICES}/{new_id()}"), "scheduled-notice not found"),
        (Api().get(NOTICES), "unable to list scheduled-notices -- unauthorized"),
        (Api().post(NOTICES, {}), "unable to create scheduled-notices -- unauthorized"),
    ]:
        assert response.text.startswith(start)


def test_a_refusal_is_json_whatever_is_accepted(api):
    record = {"exportJobId": new_id(), "exportType": 7, "exportDate": "2031-01-01"}
    response = api.post(HISTORY, record, headers={"accept": "text/plain"})
    error = {"message": "exportType: must be a string", "type": "1", "code": "invalid"}
    error["parameters"] = [{"key": "exportType", "value": "7"}]
    assert (response.status_code, response.json()) == (422, {"errors": [error], "total_records": 1})


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("text/plain", "text/plain"),
        ("application/json, text/plain", "application/json"),
        ("*/*", "application/json"),
        ("image/png", "application/json"),
        (";;=", "application/json"),
    ],
)
def test_accept_chooses_the_form_of_other_errors_and_refuses_nothing(api, accept, media_type):
    headers = {"accept": accept}
    assert api.get(f"{HISTORY}/{new_id()}", headers=headers)["Content-Type"].startswith(media_type)
    assert api.get(HISTORY, headers=headers).json() == {"exportHistories": [], "totalRecords": 0}


@pytest.mark.parametrize("media_type", ["", "Application/JSON; charset=utf-8", "application/vnd.api+json"])
def test_a_body_is_json_unless_it_says_otherwise(api, media_type):
    assert api.post(LEDGERS, LEDGER, media_type).status_code == 201


@pytest.mark.parametrize("path", ["/ledgers", "/ledger.json", "/ledger/a/b", "/authn"])
def test_an_unknown_route_is_a_plain_404(client, path):
    response = client.get(path)
    assert (response.status_code, response["Content-Type"]) == (404, "text/plain; charset=utf-8")


@pytest.mark.parametrize("method", ["PATCH", "OPTIONS", "DELETE"])
def test_a_wrong_method_is_told_the_right_ones(api, method):
    response = api.generic(method, LEDGERS)
    assert (response.status_code, set(response["Allow"].split(", "))) == (405, {"GET", "HEAD", "POST"})


@pytest.mark.parametrize(("error", "status"), [(RuntimeError, 500), (OperationalError, 503)])
def test_an_inner_failure_is_logged_and_not_shown(api, caplog, error, status):
    def fail(*args):
        raise error("SELECT something private")

    with connection.execute_wrapper(fail):
        response = api.get(HISTORY)
    assert (response.status_code, "Retry-After" in response) == (status, status == 503)
    assert "private" not in response.text
    assert "private" in caplog.text


@pytest.mark.parametrize(
    ("within", "beyond", "limit"),
    [
        ("code==" + "a" * 29_994, "code==" + "a" * 29_995, "30,000"),
        ("(" * 50 + "code==a" + ")" * 50, "(" * 51 + "code==a" + ")" * 51, "50"),
    ],
    ids=["length", "nesting"],
)
def test_it_names_the_limit_that_a_query_passes(api, within, beyond, limit):
    assert api.find(LEDGERS, within) == []
    response = api.get(LEDGERS, {"query": beyond})
    assert response.status_code == 400
    assert limit.replace(",", "") in response.text.replace(",", "")


def test_it_names_the_limit_on_json_depth(api):
    response = api.post(LEDGERS, '{"name":' * 51 + "1" + "}" * 51)
    assert response.status_code == 400
    assert "limit of 50" in response.text


def test_it_names_the_limit_on_parameters(api):
    response = api.get(LEDGERS, {f"p{number}": "" for number in range(20_001)})
    assert response.status_code == 400
    assert "limit of 20000" in response.text


def test_an_answer_stays_small_however_much_is_wrong(api):
    response = api.post(HISTORY, {"exportDate": "x" * 100_000, "exportedPoLineIds": [0] * 100_000})
    assert response.json()["total_records"] == 1000
    assert len(response.content) < 200_000


@pytest.mark.parametrize(
    ("tenant", "header", "status"), [("", "any", 200), ("east", "east", 200), ("east", None, 200), ("east", "w", 400)]
)
def test_it_refuses_another_tenant_only_when_it_has_one(api, settings, tenant, header, status):
    settings.TENANT = tenant
    assert api.get(LEDGERS, headers={"x-okapi-tenant": header} if header else {}).status_code == status


@pytest.mark.parametrize("form", ["*", "W/{}", '"older", {}'])
def test_if_match_takes_each_of_its_forms(api, form):
    created = api.post(LEDGERS, LEDGER)
    assert api.delete(created["Location"], headers={"if-match": form.format(created["ETag"])}).status_code == 204
