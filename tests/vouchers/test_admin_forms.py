"""Editing vouchers and configurations in the admin."""

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from core.wire.serializers import resource_for
from finance.models import Fund
from tests.support import vouchers as wire
from tests.support.forms import errors, open_form, parse
from tests.support.records import records_for, store
from tests.vouchers import test_admin
from tests.vouchers.test_admin import ADMIN
from vouchers.admin.lines import MOST_ROWS, NEEDS_A_FUND
from vouchers.models import Credentials, ExportConfiguration, FundDistribution, Voucher, VoucherLine

signed_in, staff = test_admin.signed_in, test_admin.staff
SECRET = " s3cret-Ünique "
REQUIRED = ["This field is required."]
NEW = {"voucher_number": "7", "amount": "30", "system_currency": "EUR", "invoice_currency": "EUR"}
LINE = {"lines-0-amount": "10", "lines-0-external_account_number": "4100"}
SHARE = "lines-0-fund_distributions-0"


@pytest.fixture
def maps(db):
    return Fund.objects.create(name="Maps and atlases", code="MAPS")


@pytest.fixture
def keeper(signed_in):
    return signed_in("acquisitions", "upload-credentials")


@pytest.fixture
def configured(office):
    """The page of a configuration with a login. Nothing connects to its address."""
    office.configure(uploadURI="sftp://payables.invalid")
    pk = office.configuration["id"]
    login = {"exportConfigId": pk, "username": "library", "password": SECRET}
    office.api.create(f"{wire.CONFIGURATIONS}/{pk}/credentials", login)
    return f"{ADMIN}/exportconfiguration/{pk}/change/"


def page_of(voucher):
    return f"{ADMIN}/voucher/{voucher['id']}/change/"


def test_a_new_voucher_is_entered_with_its_lines_and_adjustments(api, staff, maps):
    form = open_form(staff, f"{ADMIN}/voucher/add/")
    line = form.add_row("lines", amount="20", external_account_number="4200")
    adjustment = form.add_row("adjustments", description="Postage", value="2", type="Amount")
    form.add_row(f"{adjustment}-fund_distributions", fund_id=maps.pk)
    own_code = {f"{line}-fund_distributions-0-{name}": value for name, value in (("fund_id", maps.pk), ("code", "X"))}
    assert errors(form.submit(NEW | LINE | own_code | {f"{SHARE}-fund_id": maps.pk})) == []
    [voucher] = api.find(wire.VOUCHERS)
    assert (voucher["exportToAccounting"], voucher["status"]) == (True, "Awaiting payment")
    assert voucher["adjustments"][0]["fundDistributions"][0]["code"] == "MAPS"
    share = {"fundId": str(maps.pk), "distributionType": "percentage", "value": 100}
    assert {line["amount"]: line["fundDistributions"] for line in api.find(wire.LINES)} == {
        10: [share | {"code": "MAPS"}],
        20: [share | {"code": "X"}],
    }
    following = open_form(staff, f"{ADMIN}/voucher/add/")
    assert (following["system_currency"], following["invoice_id"] == voucher["invoiceId"]) == ("EUR", False)


def test_a_line_needs_a_distribution_and_a_distribution_a_line(office, staff, maps):
    form = open_form(staff, f"{ADMIN}/voucher/add/")
    assert NEEDS_A_FUND in form.submit(NEW | LINE).text
    [line] = form.submit(NEW | {f"{SHARE}-fund_id": maps.pk}).context["inline_admin_formsets"][0].formset
    assert line.errors == dict.fromkeys(["amount", "external_account_number"], REQUIRED)
    assert not Voucher.objects.exists()
    voucher = office.voucher()
    form = open_form(staff, page_of(voucher))
    assert NEEDS_A_FUND in form.submit({f"{SHARE}-DELETE": True}).text
    own_page = open_form(staff, f"{ADMIN}/voucherline/{VoucherLine.objects.get().pk}/change/")
    assert NEEDS_A_FUND in own_page.submit({"fund_distributions-0-DELETE": True}).text
    new_page = open_form(staff, f"{ADMIN}/voucherline/add/")
    assert NEEDS_A_FUND in new_page.submit(voucher=voucher["id"], amount=1, external_account_number=1).text
    assert FundDistribution.objects.count() == 1
    assert errors(form.submit({f"{SHARE}-DELETE": True, "lines-0-DELETE": True})) == []
    assert not VoucherLine.objects.exists()


def test_the_code_follows_a_replaced_fund_and_other_ids_stay(api, office, staff, maps):
    voucher = office.voucher(lines=[{"fundDistributions": [wire.DISTRIBUTION]}])
    assert errors(open_form(staff, page_of(voucher)).submit({f"{SHARE}-fund_id": maps.pk})) == []
    assert api.find(wire.LINES)[0]["fundDistributions"] == [
        wire.DISTRIBUTION | {"fundId": str(maps.pk), "code": "MAPS"}
    ]


def test_an_exported_voucher_links_to_its_file_and_only_its_payment_changes(api, downloads, staff, maps):
    share = {"fundId": str(maps.pk), "value": 100}
    voucher = downloads.voucher(lines=[{"fundDistributions": [share]}], **wire.DETAILS)
    batch_id = downloads.export()["batchVoucherId"]
    page = staff.get(page_of(voucher)).text
    assert f"/batchvoucher/{batch_id}/change/" in page
    assert "Maps and atlases (MAPS)" in page
    form = open_form(staff, page_of(voucher))
    shown = {name for name, control in form.controls.items() if control.attributes.get("type") != "hidden"}
    payment = {"disbursement_number", "disbursement_date", "disbursement_amount"}
    assert {name for name in shown if "__prefix__" not in name} == {"status", "fiscal_year", *payment}
    assert errors(form.submit(status="Paid", disbursement_number="EFT9")) == []
    assert api.find(wire.VOUCHERS)[0]["disbursementNumber"] == "EFT9"


def test_a_voucher_with_very_many_lines_links_to_them_and_can_be_saved(office, staff):
    voucher = office.voucher(lines=[{"fundDistributions": [wire.DISTRIBUTION] * MOST_ROWS}])
    other = office.voucher("2")
    [note] = [note for note in parse(staff.get(page_of(voucher))).find(having="o-note") if note.find("a")]
    lines = staff.get(note.find("a")[0].attributes["href"]).context["cl"].result_list
    assert [str(line.voucher_id) for line in lines] == [voucher["id"]] != [other["id"]]
    assert errors(open_form(staff, page_of(voucher)).submit(vendor_name="Other")) == []


@pytest.mark.parametrize(("model", "route"), [(Voucher, wire.VOUCHERS), (ExportConfiguration, wire.CONFIGURATIONS)])
@settings(max_examples=5)
@given(data=st.data())
def test_opening_and_saving_changes_nothing(api, admin_client, model, route, data):
    record = data.draw(records_for(resource_for(model)))
    line = data.draw(records_for(resource_for(VoucherLine)))
    start = transaction.savepoint()
    store(resource_for(model), [record])
    if model is Voucher:
        store(resource_for(VoucherLine), [line | {"voucherId": record["id"]}])
    before = api.find(route), api.find(wire.LINES)
    assert errors(open_form(admin_client, f"{ADMIN}/{model._meta.model_name}/{record['id']}/change/").submit()) == []
    assert (api.find(route), api.find(wire.LINES)) == before
    transaction.savepoint_rollback(start)


def test_a_configuration_is_made_with_its_weekdays_and_login(api, office, keeper):
    form = open_form(keeper, f"{ADMIN}/exportconfiguration/add/?batch_group_id={office.group}")
    values = {"upload_uri": "payables.invalid", "weekdays": ["Monday", "Friday"], "credentials-0-username": "library"}
    [login] = form.submit(values).context["inline_admin_formsets"][0].formset
    assert login.errors == {"new_password": REQUIRED}
    values["credentials-0-new_password"] = SECRET
    assert "not usable" in form.submit(values, upload_uri="http://payables.invalid").text
    assert errors(form.submit(values)) == []
    assert api.find(wire.CONFIGURATIONS)[0]["weekdays"] == ["Monday", "Friday"]
    assert Credentials.objects.get().password == SECRET


def test_the_password_is_kept_replaced_and_never_shown(configured, keeper, signed_in):
    assert errors(open_form(keeper, configured).submit({"credentials-0-username": "main"})) == []
    assert (Credentials.objects.get().username, Credentials.objects.get().password) == ("main", SECRET)
    form, typed = open_form(keeper, configured), {"credentials-0-new_password": "s3cret-2"}
    refused = form.submit(typed, ftp_port="0")
    assert "Type it again" in refused.text
    viewer = signed_in("acquisitions", "vouchers.view_credentials")
    for page in refused, keeper.get(configured), viewer.get(configured):
        assert "s3cret" not in page.text
        assert Credentials.objects.get().encrypted_password not in page.text
    assert errors(open_form(viewer, configured).submit(start_time="03:00")) == []
    assert errors(open_form(keeper, configured).submit(typed)) == []
    assert Credentials.objects.get().password == "s3cret-2"


def test_without_the_permission_a_login_is_neither_seen_nor_redirected(configured, staff):
    form = open_form(staff, configured)
    assert not [name for name in form.values if name.startswith("credentials")]
    assert "requires permission" in form.submit(upload_uri="elsewhere.invalid").text
    assert errors(form.submit(upload_directory="in")) == []
    assert ExportConfiguration.objects.get().upload_uri == "sftp://payables.invalid"


def test_a_login_inside_an_address_is_kept_but_not_shown(office, staff, signed_in):
    office.configure(uploadURI="ftp://library:s3cret@payables.invalid/in")
    url = f"{ADMIN}/exportconfiguration/{office.configuration['id']}/change/"
    for page in staff.get(url), signed_in("read-only").get(url), staff.get(f"{ADMIN}/exportconfiguration/"):
        assert ("payables.invalid" in page.text, "s3cret" in page.text) == (True, False)
    form = open_form(staff, url)
    refused = form.submit(upload_uri="ftp://library:s3cret@other.invalid")
    assert ("They go under Login" in refused.text, "s3cret" in refused.text) == (True, False)
    assert errors(form.submit(start_time="03:00")) == []
    assert ExportConfiguration.objects.get().upload_uri == office.configuration["uploadURI"]
