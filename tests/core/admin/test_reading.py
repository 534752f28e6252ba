"""Pages that only show: records for those who may not change them, and errors."""

import pytest
from django.test import Client

from notices.models import Context
from tests.core.admin.pages import every_resource, list_of, make, page_of
from tests.support.api import new_id
from tests.support.forms import parse

LEDGERS = "/admin/finance/ledger/"


@pytest.fixture
def reader(client, make_user):
    client.force_login(make_user("read-only"))
    return client


def values(response):
    return [value.text for value in parse(response).find(having="readonly")]


def test_references_are_shown_by_name(reader):
    year, lost = make("fiscal-years", name="<Leap> year"), new_id()
    ledger = make("ledgers", fiscal_years=[str(year.pk), lost])
    [years] = [value for value in values(reader.get(page_of(ledger))) if str(year) in value]
    assert f"Not in Octavo ({lost[:8]})" in years
    assert str(year.pk) not in years


def test_a_free_object_is_shown_as_lines(reader):
    loan = Context.objects.create(item={"title": "<b>Walden"})
    assert "title: <b>Walden" in values(reader.get(page_of(loan)))


@every_resource
def test_a_reader_can_open_every_kind_of_record(reader, resource):
    record = make(resource)
    assert str(record.pk) in values(reader.get(page_of(record)))


def test_the_record_section_follows_the_inlines(admin_client):
    headings = [heading.text for heading in parse(admin_client.get(page_of(make("recipients")))).find("h2")]
    assert headings.index("Addresses") < headings.index("Record")


@every_resource
def test_only_a_narrowed_list_offers_to_show_all(admin_client, resource):
    assert "Show all" not in admin_client.get(list_of(resource)).text
    assert "Show all" in admin_client.get(list_of(resource), {"q": "maps"}).text


@pytest.mark.parametrize(
    ("url", "status", "words"),
    [
        (f"{LEDGERS}add/", 403, "do not have the permission"),
        ("/admin/nothing/", 404, "no such page"),
        (f"{LEDGERS}{new_id()}/history/", 404, "no such page"),
    ],
    ids=["forbidden", "mistyped", "no record"],
)
def test_an_error_page_explains_and_leads_back(reader, url, status, words):
    response = reader.get(url)
    assert response.status_code == status
    assert words in response.text
    assert [link.attributes["href"] for link in parse(response).find("a", having="o-link")] == ["/admin/"]


def test_an_expired_form_explains_and_leads_back(db):
    response = Client(enforce_csrf_checks=True).post("/admin/login/")
    assert response.status_code == 403
    assert "Nothing was saved" in response.text
    assert [link.attributes["href"] for link in parse(response).find("a")] == ["/admin/"]
