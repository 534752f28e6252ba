"""Numbers and days as people type them, and the warnings that come before a save."""

from datetime import UTC, datetime
from decimal import Decimal

import pytest

from core.admin.references import admin_url
from finance.models import Budget, FiscalYear, Fund
from notices.models import Recipient
from tests.core.admin.pages import make, page_of
from tests.support.forms import Form, errors, open_form, parse

MAPS = {"name": "Maps", "code": "M"}


@pytest.mark.parametrize(
    ("typed", "amount"),
    [
        ("1,234.50", "1234.50"),
        ("1.234,50", "1234.50"),
        ("1 234,5", "1234.5"),
        ("$1,234,567", "1234567"),
        ("1'200.–", "1200"),
        ("−5", "-5"),
    ],
)
def test_an_amount_is_read_as_the_loader_reads_it(admin_client, typed, amount):
    assert errors(open_form(admin_client, admin_url(Budget, "add")).submit(MAPS, allocation=typed)) == []
    assert Budget.objects.get().allocation == Decimal(amount)


@pytest.mark.parametrize("typed", ["2031-07-04", "4 Jul 2031", "4.7.2031", "July 4, 2031", "2031-07-04T00:00"])
def test_a_day_alone_is_its_start_on_the_librarys_clock(admin_client, settings, typed):
    settings.TIME_ZONE = "America/New_York"
    assert errors(open_form(admin_client, admin_url(FiscalYear, "add")).submit(MAPS, start_date=typed)) == []
    year = FiscalYear.objects.get()
    assert year.start_date == datetime(2031, 7, 4, 4, tzinfo=UTC)
    assert open_form(admin_client, admin_url(FiscalYear, "change", year.pk))["start_date"] == "2031-07-04"


def test_no_form_has_a_box_that_a_browser_would_empty(admin_client):
    for name in "vouchers", "export-configurations", "scheduled-notices", "budgets":
        record = make(name)
        for url in page_of(record), admin_url(type(record), "changelist"):
            kinds = {box.attributes.get("type") for box in parse(admin_client.get(url)).find("input")}
            assert "text" in kinds and not kinds & {"date", "time", "datetime-local", "number"}, url


def test_a_filters_day_that_cannot_be_read_is_explained(admin_client):
    make("fiscal-years")
    page = admin_client.get(admin_url(FiscalYear, "changelist"), {"start_date_from": "2031-06-31"})
    assert "“2031-06-31” is not a day of the calendar" in page.text


@pytest.mark.parametrize(
    ("model", "first", "second", "words"),
    [
        (Fund, MAPS, MAPS | {"code": "m"}, "Another fund has the code “m” too."),
        (Recipient, {"barcode": "77"}, {"barcode": "77"}, "has the barcode “77” too."),
        (FiscalYear, MAPS, MAPS | {"start_date": "2031-07-01", "end_date": "2031-06-30"}, "ends before it starts"),
    ],
)
def test_a_probable_slip_is_saved_only_after_a_warning(admin_client, model, first, second, words):
    assert errors(open_form(admin_client, admin_url(model, "add")).submit(first)) == []
    warned = open_form(admin_client, admin_url(model, "add")).submit(second)
    assert (words in errors(warned)[0], model.objects.count()) == (True, 1)
    assert errors(Form(warned).submit()) == []
    page = admin_url(model, "change", model.objects.latest("created_date").pk)
    assert words in admin_client.get(page).text
    assert errors(open_form(admin_client, page).submit()) == []


@pytest.mark.parametrize(
    ("name", "record", "typed"),
    [
        ("recipients", {"barcode": "77", "personal": {"lastName": "Eyre", "firstName": "Jane"}}, "Eyre, Jane (77)"),
        ("budgets", {"allocation": "1234.5"}, "1,234.50"),
        ("vouchers", {"amount": "1234.5", "type": "Credit", "systemCurrency": "EUR"}, "−1,234.50 EUR"),
        ("vouchers", {"voucherNumber": "Q9", "type": "Credit"}, "Voucher Q9"),
        ("vouchers", {"voucherDate": "1999-03-04T10:00:00Z"}, "4 Mar 1999"),
    ],
)
def test_search_finds_what_the_screen_shows(admin_client, name, record, typed):
    make(name)
    wanted = make(name, **record)
    assert admin_client.get(admin_url(type(wanted), "changelist"), {"q": typed}).context["cl"].result_list == [wanted]


def test_deleting_a_template_that_notices_use_warns(admin_client):
    template, unused = make("templates"), make("templates")
    config = {"timing": "After", "format": "Email", "templateId": str(template.pk)}
    make("scheduled-notices", noticeConfig=config)
    selected = {"action": "delete_rows", "index": 0, "_selected_action": template.pk}
    for page in (
        admin_client.get(admin_url(type(template), "delete", template.pk)),
        admin_client.post(admin_url(type(template), "changelist"), selected),
    ):
        assert "1 scheduled notice uses this template" in page.text
    assert "scheduled notice uses" not in admin_client.get(admin_url(type(template), "delete", unused.pk)).text
