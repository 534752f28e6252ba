from decimal import Decimal

import pytest

from tests.support.vouchers import LINES, VOUCHERS, line
from tests.vouchers.conftest import Office
from vouchers.export import holds
from vouchers.models import Decision, Voucher


def reasons():
    return dict(Voucher.objects.held().values_list("voucher_number", "hold_reason"))


def change(office, voucher, **changes):
    assert office.api.put(f"{VOUCHERS}/{voucher['id']}", voucher | changes).status_code == 204


def test_it_takes_both_ends_of_the_window_and_nothing_beyond(downloads):
    downloads.voucher("early", voucherDate="2031-02-28T23:59:59.999Z")
    downloads.voucher("last", voucherDate="2031-03-31T23:59:59.999Z")
    downloads.voucher("first", voucherDate="2031-03-01T00:00:00Z")
    downloads.voucher("late", voucherDate="2031-04-01T00:00:00Z")
    assert downloads.numbers(downloads.export()) == ["first", "last"]


@pytest.mark.parametrize("moment", ["2031-03-10T12:00:00.000+0000", "2031-03-10T07:00:00-05:00", 1930910400000])
def test_it_takes_a_window_in_any_spelling_of_a_date(downloads, moment):
    downloads.voucher()
    assert downloads.numbers(downloads.export(start=moment, end=moment)) == ["1"]


def test_it_leaves_out_cancelled_vouchers_those_not_for_accounting_and_other_groups(downloads):
    downloads.voucher("1")
    downloads.voucher("2", status="Cancelled")
    downloads.voucher("3", exportToAccounting=False, accountingCode=None)
    Office(downloads.api, "Annex").voucher("4")
    export = downloads.export()
    assert (downloads.numbers(export), export["message"], reasons()) == (["1"], "Batch voucher was generated", {})


def test_a_voucher_on_the_border_of_two_windows_goes_once(downloads):
    border = downloads.voucher("1")["voucherDate"]
    downloads.voucher("2", voucherDate="2031-03-20")
    exports = downloads.export(end=border), downloads.export(start=border), downloads.export()
    assert [downloads.numbers(export) for export in exports] == [["1"], ["2"], []]


def test_an_empty_window_is_no_error_and_opens_no_connection(office, upload_server):
    office.configure(upload_server)
    export = office.export()
    assert (export["status"], export["message"], export.get("batchVoucherId")) == ("Generated", "Nothing to send", None)
    assert upload_server.connections == 0


def test_it_holds_back_each_incomplete_voucher_and_sends_the_others(downloads):
    downloads.voucher("good", lines=[{"amount": Decimal("30.1")}, {"amount": Decimal("-4.600")}])
    downloads.voucher("a", lines=[])
    downloads.voucher("b", lines=[{"amount": 25}, {"amount": Decimal("0.49")}])
    downloads.voucher("c", voucherDate=None)
    downloads.voucher("d", accountingCode=None)
    downloads.voucher("e", vendorName=" \t")
    downloads.voucher("f", vendorInvoiceNo="")
    export = downloads.export()
    assert (downloads.numbers(export), export["message"]) == (["good"], "Batch voucher was generated; 6 held back")
    assert holds.release_hold(Voucher.objects.all()) == 0
    assert reasons() == {
        "a": "It has no lines",
        "b": "Its lines add up to 25.49, not 25.50",
        "c": "It has no date",
        "d": "It has no accounting code",
        "e": "It has no vendor name",
        "f": "It has no vendor's invoice number",
    }
    assert downloads.export()["message"] == "Nothing to send; 6 held back"


def test_a_mended_voucher_goes_with_the_next_export(downloads):
    voucher = downloads.voucher(lines=[], accountingCode=None)
    downloads.api.create(LINES, line(voucher))
    assert downloads.numbers(downloads.export()) == []
    change(downloads, voucher, accountingCode="5")
    assert downloads.numbers(downloads.export()) == ["1"]


@pytest.mark.parametrize(
    ("sign", "reason"),
    [
        ({"status": "Paid"}, "status Paid"),
        ({"disbursementNumber": "EFT1"}, "disbursement number EFT1"),
        ({"disbursementDate": "2031-03-20"}, "disbursed on 2031-03-20"),
    ],
)
def test_it_holds_a_voucher_that_looks_paid_until_staff_release_it(downloads, sign, reason):
    downloads.voucher(**sign)
    assert downloads.numbers(downloads.export()) == []
    assert reasons() == {"1": f"Looks paid already: {reason}"}
    assert holds.release_hold(Voucher.objects.all()) == 1
    assert downloads.numbers(downloads.export()) == ["1"]
    assert list(Decision.objects.values_list("kind", "signs_of_payment")) == [("cleared", reason)]


def test_a_new_sign_of_payment_holds_a_released_voucher_again(downloads):
    voucher = downloads.voucher(status="Paid")
    holds.release_hold(Voucher.objects.all())
    change(downloads, voucher, disbursementNumber="EFT2")
    assert reasons() == {"1": "Looks paid already: status Paid, disbursement number EFT2"}


def test_it_holds_waiting_vouchers_for_review_until_staff_release_them(downloads):
    downloads.voucher("1")
    downloads.export()
    downloads.voucher("2")
    assert Voucher.objects.put_on_hold("Check with the bursar") == 1
    assert (downloads.numbers(downloads.export()), reasons()) == ([], {"2": "Check with the bursar"})
    holds.release_hold(Voucher.objects.all())
    assert downloads.numbers(downloads.export()) == ["2"]


def test_it_flags_a_voucher_cancelled_after_export_until_staff_have_dealt_with_it(downloads):
    sent = downloads.voucher("1")
    downloads.voucher("2")
    downloads.voucher("3", status="Cancelled")
    export = downloads.export()
    change(downloads, sent, status="Cancelled")
    flagged = Voucher.objects.cancelled_after_export()
    assert [voucher.voucher_number for voucher in flagged.all()] == ["1"]
    assert downloads.batch(export)["batchedVouchers"][0]["status"] == "Awaiting payment"
    assert holds.note_cancellation(Voucher.objects.all()) == 1
    assert not flagged.exists()
