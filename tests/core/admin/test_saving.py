from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from core.problems import Refused
from core.wire.records import writing
from core.wire.serializers import resource_for
from tests.core.admin.pages import every_resource, make, notes, page_of
from tests.support.api import new_id
from tests.support.forms import Form, errors, open_form
from tests.support.records import NASTY, records_for, store


def state(record):
    """Every column and part, as text so that 1.50 differs from 1.5."""
    resource = resource_for(type(record))
    row = type(record).objects.get(pk=record.pk)
    columns = {column.name: repr(column.value_from_object(row)) for column in row._meta.fields}
    return columns | {parts.relation: repr(list(getattr(row, parts.relation).values())) for parts in resource.parts}


def changed(before, record):
    return {name for name, value in state(record).items() if value != before[name] and not name.startswith("updated")}


def assert_a_save_changes_nothing(client, record):
    before = state(record)
    assert errors(open_form(client, page_of(record)).submit()) == []
    assert state(record) == before


@every_resource
@settings(max_examples=4, phases=[Phase.generate])  # shrinking would open thousands of pages
@given(data=st.data())
def test_saving_any_record_changes_only_what_was_typed(admin_client, resource, data):
    wire = data.draw(records_for(resource))
    with transaction.atomic():
        try:
            with writing(resource):
                store(resource, [wire])
        except Refused:
            assume(False)
        record = resource.model.objects.get(pk=wire["id"])
        before, page = state(record), admin_client.get(page_of(record))
        assert page.status_code == 200
        if page.context["has_change_permission"]:
            form = Form(page)
            assert errors(form.submit()) == []
            assert state(record) == before
            if free_text := _free_text(record, form):
                name = data.draw(st.sampled_from(free_text))
                assert errors(form.submit({name: "Typed"})) == []
                assert changed(before, record) == {name}
        transaction.set_rollback(True)


def _free_text(record, form):
    return [
        column.name
        for column in record._meta.fields
        if column.name in form.values
        and column.get_internal_type() == "TextField"
        and not (column.choices or column.validators)
        and not column.name.endswith("currency")
        and not column.name.startswith("upload_")  # a changed destination is checked as a whole
    ]


@pytest.mark.parametrize(
    "moment",
    [
        "2031-11-02T05:30:00.000Z",  # the two 01:30s of that night
        "2031-11-02T06:30:00.000Z",
        "2031-03-04T03:06:07.891Z",
        "0001-01-01T00:00:00.000Z",
        "0001-01-02T00:00:00.000Z",
        "9999-12-31T23:59:59.999Z",
    ],
)
def test_a_time_that_the_picker_cannot_show_is_kept(admin_client, settings, moment):
    if moment.startswith("9999"):
        settings.TIME_ZONE = "Pacific/Auckland"
    budget = make("budgets", as_of=moment)
    before = state(budget)
    assert errors(open_form(admin_client, page_of(budget)).submit(name="Maps")) == []
    assert changed(before, budget) == {"name"}
    make("ledgers", period_start=moment)
    make("export-history", exportDate=moment)
    for url in "/admin/finance/ledger/", "/admin/orders/exporthistory/", "/admin/":
        assert admin_client.get(url).status_code == 200


@pytest.mark.parametrize(
    ("typed", "stored"),
    [("2031-07-01T09:00", "13:00"), ("2031-11-02T01:30", "05:30"), ("2031-03-09T02:30", "07:30")],
)
def test_a_typed_time_is_on_the_librarys_clock(admin_client, typed, stored):
    ledger = make("ledgers")
    assert errors(open_form(admin_client, page_of(ledger)).submit(period_start=typed)) == []
    ledger.refresh_from_db()
    assert f"{ledger.period_start:%H:%M}" == stored


def test_empty_text_and_absent_text_stay_apart(admin_client):
    fund = make("funds", name="", code=" a\rb\n", description="\nx\r\n", currency="")
    before = state(fund)
    assert errors(open_form(admin_client, page_of(fund)).submit(established="2031-01-01T00:00")) == []
    assert changed(before, fund) == {"established"}


def test_unknown_references_are_kept_and_pointed_out(admin_client):
    unknown = new_id()
    ledger = make("ledgers", fiscal_years=[unknown, str(make("fiscal-years").pk), unknown])
    assert notes(admin_client.get(page_of(ledger))).count(f"Fiscal years: {unknown} is not in Octavo.") == 1
    assert_a_save_changes_nothing(admin_client, ledger)


def test_very_long_lists_are_kept_and_can_be_edited(admin_client):
    ids = [new_id() for _ in range(1500)]
    assert_a_save_changes_nothing(admin_client, make("export-history", exportedPoLineIds=ids + NASTY))
    assert_a_save_changes_nothing(admin_client, ledger := make("ledgers", fiscal_years=ids))
    assert errors(open_form(admin_client, page_of(ledger)).submit(fiscal_years="\n".join(ids[1:]))) == []
    ledger.refresh_from_db()
    assert list(map(str, ledger.fiscal_years)) == ids[1:]


def test_adding_to_a_list_leaves_its_other_items_as_they_are(admin_client):
    export = make("export-history", exportedPoLineIds=[" a ", "b\nc", "d", "d"])
    form = open_form(admin_client, page_of(export))
    assert errors(form.submit(exported_po_line_ids=form["exported_po_line_ids"] + "\n e \n")) == []
    export.refresh_from_db()
    assert export.exported_po_line_ids == [" a ", "b\nc", "d", "d", "e"]


def test_a_typed_amount_keeps_every_digit(admin_client):
    budget = make("budgets")
    assert errors(open_form(admin_client, page_of(budget)).submit(allocation="999999999999999.10")) == []
    budget.refresh_from_db()
    assert budget.allocation.as_tuple() == Decimal("999999999999999.10").as_tuple()
