"""A page or a query that a user may open tells nothing of records that the user may not see."""

import pytest
from django.contrib import admin

from accounts.models import Token, User
from core.admin.references import admin_url
from core.wire.serializers import resources
from finance.models import Ledger
from tests.access.site import a_row, routes, signed_in
from tests.support.api import Api
from vouchers.models import BatchGroup, BatchVoucherExport, Credentials, ExportConfiguration, Voucher, VoucherLine

pytestmark = pytest.mark.usefixtures("library")

JOINS = [(name, join) for name, resource in resources().items() for join in resource.joins]


def viewing(*models):
    return [f"{model._meta.app_label}.view_{model._meta.model_name}" for model in models]


@pytest.mark.parametrize(("name", "join_name"), JOINS)
def test_a_query_reaches_into_other_records_only_for_one_who_may_see_them(name, join_name, make_user):
    model, join = resources()[name].model, resources()[name].joins[join_name]
    query = f'{join_name}=""' if join.field else f'{join_name}.id=""'
    url = next(route.url for route in routes() if route.model is model and route.page.endswith("-list"))
    narrow, wide = make_user(*viewing(model)), make_user(*viewing(model, join.serializer.shared().model))
    assert Api(wide).find(url, query)
    assert Api(narrow).get(url, {"query": query}).status_code == 403
    page = signed_in(narrow).get(admin_url(model, "changelist"), {"q": query})
    assert (list(page.context["cl"].result_list), "requires permission" in page.text) == ([], True)


def test_choosers_offer_nothing_to_one_who_may_see_nothing(make_user):
    client = signed_in(make_user())
    for route in routes():
        if route.page == "choices":
            assert client.get(route.url).json()["results"] == []
            assert str(a_row(route.model)) not in client.get(route.url, {"term": a_row(route.model).pk}).text
    for model in admin.site._registry:
        for field in (field for field in model._meta.fields if field.is_relation):
            asked = {"app_label": model._meta.app_label, "model_name": model._meta.model_name, "field_name": field.name}
            assert client.get("/admin/autocomplete/", asked).status_code in (403, 404)


def test_the_home_page_and_its_search_name_nothing_to_one_who_may_see_nothing(make_user):
    def named(user):
        client = signed_in(user)
        home, found = client.get("/admin/").text, client.get("/admin/search/", {"s": "ledger", "extended": 1}).text
        names = ["Main Library", "Books and media", "Sample Books Ltd"]
        return [name in home for name in names] + [admin_url(Ledger, "changelist") in found]

    assert named(make_user("read-only")) == [True] * 4
    assert named(make_user()) == [False] * 4


@pytest.mark.parametrize("role", ["read-only", "acquisitions", "finance", "upload-credentials"])
def test_only_its_keepers_see_a_login(role):
    Credentials.objects.update(username="remote-account")
    client, pk = signed_in(User.objects.get(username=role)), a_row(Credentials).pk
    for view in "change", "history":
        page = client.get(admin_url(ExportConfiguration, view, pk))
        assert (page.status_code, "remote-account" in page.text) == (200, role == "upload-credentials")


def test_a_list_cannot_be_filtered_by_a_secret(make_user):
    client = signed_in(make_user("read-only", "accounts.view_user", "accounts.view_token"))
    for model, lookup in [
        (ExportConfiguration, "credentials__username__startswith"),
        (ExportConfiguration, "credentials__encrypted_password__startswith"),
        (User, "password__startswith"),
        (Token, "user__password__startswith"),
    ]:
        assert client.get(admin_url(model, "changelist"), {lookup: "a"}).status_code == 400, lookup


def pages_naming(text, record, user):
    model, client = type(record), signed_in(user)
    urls = [admin_url(model, "changelist"), *(admin_url(model, view, record.pk) for view in ("change", "history"))]
    pages = {url: client.get(url) for url in urls}
    assert {page.status_code for page in pages.values()} == {200}
    return [url for url, page in pages.items() if text in page.text]


def test_a_voucher_and_its_history_show_its_lines_only_to_one_who_may_see_lines(make_user):
    line = VoucherLine.objects.latest("voucher__voucher_date")  # not exported yet, and so not locked
    VoucherLine.objects.filter(pk=line.pk).update(external_account_number="hidden-account")
    assert len(pages_naming("hidden-account", line.voucher, make_user("read-only"))) == 2
    assert pages_naming("hidden-account", line.voucher, make_user(*viewing(Voucher))) == []


def test_a_reference_is_named_only_to_one_who_may_see_what_it_names(make_user):
    export = a_row(BatchVoucherExport)
    BatchGroup.objects.filter(pk=export.batch_group_id).update(name="hidden-group")
    assert len(pages_naming("hidden-group", export, make_user("read-only"))) == 3
    assert pages_naming("hidden-group", export, make_user(*viewing(BatchVoucherExport))) == []
