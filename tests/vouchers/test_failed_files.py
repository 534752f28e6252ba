"""A file that has not arrived, while its vouchers go on changing."""

import pytest

from tests.support import vouchers as wire
from tests.support.accounts_payable import AccountsPayable
from tests.support.file_servers import file_server
from tests.support.forms import Form, parse, toolbar
from tests.vouchers.test_twins import change, held
from vouchers.export import holds
from vouchers.export.uploads import requests
from vouchers.models import Upload, Voucher


@pytest.fixture
def payable(office):
    with file_server("FTP") as server:
        office.configure(server)
        yield AccountsPayable(server)


@pytest.fixture
def failed(office, payable):
    office.vouchers = {number: office.voucher(number) for number in "1234"}
    payable.server.read_only = True
    export = office.export()
    payable.server.read_only = False
    assert export["status"] == "Error"
    return export


@pytest.fixture
def ask(admin_client, office):
    def ask(export, label):
        page = admin_client.get(f"/admin/vouchers/batchvoucherexport/{export['id']}/change/")
        return label in toolbar(page) and admin_client.post(toolbar(page)[label])

    return ask


def spoil(office):
    change(office, office.vouchers["1"], disbursementNumber="CHK9")
    change(office, office.vouchers["2"], status="Cancelled")
    holds.release_for_export(Voucher.objects.filter(voucher_number="3"), "Wrong account")
    return ["Voucher 1 looks paid: disbursement number CHK9", "Voucher 2 was cancelled", "Voucher 3 was released"]


def test_it_needs_a_resend_that_names_the_vouchers(api, office, payable, failed, ask):
    reasons = spoil(office)
    refused = api.post(f"{wire.EXPORTS}/{failed['id']}/upload")
    assert (refused.status_code, ask(failed, "Upload")) == (422, False)
    asked = ask(failed, "Resend")
    for text in refused.json()["errors"][0]["message"], parse(asked).text:
        assert [reason for reason in reasons if reason not in text] == []
    change(office, office.vouchers["4"], status="Paid")
    asked = Form(asked).press("Resend")
    assert "Voucher 4 looks paid" in asked.text and not Upload.objects.filter(active=True).exists()
    Form(asked).press("Resend")
    assert (office.outcome(failed)["status"], payable.paid) == ("Uploaded", list("1234"))


def test_staff_send_the_rest_in_a_new_file(office, payable, failed, ask):
    spoil(office)
    Form(ask(failed, "Send the rest in a new file")).press("Send the rest in a new file")
    assert "replaced by" in office.outcome(failed)["message"]
    assert (payable.paid, list(held()), requests.undelivered().count()) == (["4"], ["1"], 0)
    assert [bool(ask(failed, label)) for label in ("Upload", "Send the rest in a new file", "Resend")] == [
        False,
        False,
        True,
    ]
    assert office.numbers(office.export()) == ["3"]


def test_a_retry_stops_when_a_voucher_has_changed_meanwhile(office, payable):
    voucher = office.voucher("1")
    payable.server.stop()
    export = office.export()
    assert "Next try" in export["message"]
    change(office, voucher, status="Cancelled")
    payable.server.start()
    export = office.outcome(export)
    assert (export["status"], payable.paid) == ("Error", [])
    assert "Voucher 1 was cancelled" in export["message"]


def test_a_file_that_was_handed_over_ends_the_alarm_and_needs_a_resend(api, office, failed, ask):
    Form(ask(failed, "Mark as delivered")).press("Mark as delivered", reason="Mailed to the bursar")
    export = office.outcome(failed)
    assert (export["status"], export["message"]) == ("Uploaded", "Marked as delivered by admin: Mailed to the bursar")
    assert (requests.undelivered().count(), ask(failed, "Upload"), ask(failed, "Mark as delivered")) == (
        0,
        False,
        False,
    )
    assert "handed over by hand" in api.post(f"{wire.EXPORTS}/{failed['id']}/upload").text


def test_handing_over_calls_off_the_retries(office, payable, ask):
    office.voucher()
    payable.server.stop()
    export = office.export()
    Form(ask(export, "Mark as delivered")).press("Mark as delivered", reason="On a stick")
    payable.server.start()
    assert (office.outcome(export)["status"], payable.paid) == ("Uploaded", [])


def test_each_request_and_its_outcome_stay_on_record(api, office, payable, failed):
    first = Upload.objects.values().get()
    for payable.server.read_only in True, False:
        api.post(f"{wire.EXPORTS}/{failed['id']}/upload")
        office.work()
    uploads = list(Upload.objects.values())
    assert uploads[0] == first
    assert [(each["requested_by"], each["step"], "Could not" in each["message"]) for each in uploads] == [
        ("", "new", True),
        ("admin", "new", True),
        ("admin", "delivered", False),
    ]
    assert payable.paid == list("1234")


def test_a_new_file_carries_a_credit_and_its_parts_as_negative(downloads):
    postage = {"description": "Postage", "type": "Amount", "value": 5, "exportToAccounting": True}
    downloads.voucher("1", amount=100)
    downloads.voucher("2", type="Credit", amount=30, lines=[{"amount": 40}, {"amount": -10}], adjustments=[postage])
    downloads.voucher("3", type="Credit", amount=-7)
    sent = downloads.batch(downloads.export())["batchedVouchers"]
    lines = [sorted(line["amount"] for line in each["batchedVoucherLines"]) for each in sent]
    assert ([each["amount"] for each in sent], lines) == ([100, -30, -7], [[100], [-40, 10], [-7]])
    assert sent[1]["adjustments"][0]["totalAmount"] == -5


def test_a_voucher_that_was_released_is_held_once_its_old_file_is_sent_after_all(office):
    with file_server("FTP") as server:
        office.configure(server), office.voucher()
        server.read_only = True
        export = office.export()
        holds.release_for_export(Voucher.objects.all(), "It never arrived")
        assert Voucher.objects.ready().count() == 1
        assert office.api.post(f"{wire.EXPORTS}/{export['id']}/upload?resend=true").status_code == 202
    assert "has been sent since" in Voucher.objects.held().get().hold_reason
