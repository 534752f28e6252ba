"""One invoice on two vouchers, and the other reasons that only a person can end."""

import pytest

from core.problems import Outdated
from tests.support import vouchers as wire
from tests.support.api import new_id
from tests.vouchers.conftest import Office
from vouchers.export import holds
from vouchers.models import Voucher

INVOICE, VENDOR = "7b1c7a52-52c8-4c0e-9d55-0d6b3f0c9a11", "7b1c7a52-52c8-4c0e-9d55-0d6b3f0c9a12"
FIRST = {"vendorInvoiceNo": "INV-77", "invoiceId": INVOICE, "vendorId": VENDOR}
STRANGER = {"vendorName": "Another Shop", "accountingCode": "9"}


def held():
    return dict(Voucher.objects.held().values_list("voucher_number", "hold_reason"))


def change(office, voucher, **changes):
    url = f"{wire.VOUCHERS}/{voucher['id']}"
    assert office.api.put(url, office.api.read(url) | changes).status_code == 204


@pytest.mark.parametrize(
    "again",
    [
        {"invoiceId": INVOICE, "amount": 3} | STRANGER,
        {"vendorInvoiceNo": "inv 77"},
        {"vendorInvoiceNo": " Inv.#77 ", "amount": "25.5"},
        {"vendorInvoiceNo": "INV–77", "vendorName": "QUAYSIDE BOOKS.", "accountingCode": "9"},
        {"vendorInvoiceNo": "INV77", "vendorName": "Quayside"},
        {"vendorInvoiceNo": "INV77", "vendorId": VENDOR} | STRANGER,
    ],
)
def test_the_later_twin_is_held_and_names_the_first(downloads, again):
    downloads.voucher("9", **FIRST)
    downloads.voucher("2", **again)
    assert held() == {"2": "Same invoice as voucher 9"}
    assert downloads.numbers(downloads.export()) == ["9"]
    assert held() == {"2": "Same invoice as voucher 9, which was exported"}


@pytest.mark.parametrize(
    "other",
    [
        {"vendorInvoiceNo": "INV-771"},
        {"vendorInvoiceNo": "INV-77", "amount": "25.51"},
        {"vendorInvoiceNo": "INV-77", "type": "Credit"},
        {"vendorInvoiceNo": "INV-77"} | STRANGER,
    ],
)
def test_another_invoice_is_no_twin(downloads, other):
    downloads.voucher("1", **FIRST)
    downloads.voucher("2", **other)
    assert held() == {}


def test_a_credit_is_the_same_with_either_sign_and_a_dash_is_no_number(downloads):
    downloads.voucher("1", vendorInvoiceNo="C1", type="Credit", amount=30)
    downloads.voucher("2", vendorInvoiceNo="C1", type="Credit", amount=-30)
    downloads.voucher("3", vendorInvoiceNo="-"), downloads.voucher("4", vendorInvoiceNo="-")
    assert list(held()) == ["2"]


def test_a_twin_counts_in_any_group_and_when_it_went_elsewhere_or_was_paid_by_card(api, downloads):
    Office(api, "Law").voucher("1", vendorInvoiceNo="A", batchVoucherId=new_id())
    downloads.voucher("2", vendorInvoiceNo="A")
    downloads.voucher("3", vendorInvoiceNo="B")
    downloads.voucher("4", vendorInvoiceNo="B", exportToAccounting=False, status="Paid")
    assert held() == {
        "2": "Same invoice as voucher 1, which was exported",
        "3": "Same invoice as voucher 4, which looks paid",
    }


def test_a_cancelled_twin_does_not_count_until_it_is_set_back(downloads):
    first = downloads.voucher("1", status="Cancelled", **FIRST)
    downloads.voucher("2", **FIRST)
    assert downloads.numbers(downloads.export()) == ["2"]
    change(downloads, first, status="Awaiting payment")
    assert list(held()) == ["1"]


def test_one_that_was_cancelled_after_its_export_counts_until_accounts_payable_is_told(downloads):
    first = downloads.voucher("1", **FIRST)
    downloads.export()
    change(downloads, first, status="Cancelled")
    downloads.voucher("2", **FIRST)
    assert held() == {"2": "Same invoice as voucher 1, which was cancelled after its export"}
    holds.note_cancellation(Voucher.objects.all())
    assert held() == {}
    change(downloads, first, status="Awaiting payment"), change(downloads, first, status="Cancelled")
    assert Voucher.objects.cancelled_after_export().count() == 1


def test_a_release_covers_the_twins_that_it_named(downloads):
    downloads.voucher("1", **FIRST), downloads.voucher("2", **FIRST)
    assert holds.release_hold(Voucher.objects.all()) == 1
    downloads.voucher("3", **FIRST)
    assert held() == {"3": "Same invoice as voucher 1; voucher 2"}
    assert downloads.numbers(downloads.export()) == ["1", "2"]


def test_every_reason_is_shown_and_only_what_was_shown_is_released(downloads):
    downloads.voucher("1", **FIRST)
    voucher = downloads.voucher("2", accountingCode=None, lines=[{"amount": 1234}], **FIRST)
    chosen = Voucher.objects.filter(voucher_number="2")
    chosen.put_on_hold("Ask the bursar"), chosen.put_on_hold("Restored"), chosen.put_on_hold("Restored")
    seen = holds.Review.of(chosen).seen
    change(downloads, voucher, disbursementNumber="CHK9")
    assert held()["2"].split(". ") == [
        "Its lines add up to 1,234.00, not 25.50",
        "It has no accounting code",
        "Ask the bursar",
        "Restored",
        "Looks paid already: disbursement number CHK9",
        "Same invoice as voucher 1",
    ]
    with pytest.raises(Outdated):
        holds.release_hold(chosen, seen)
    assert holds.release_hold(chosen, holds.Review.of(chosen).seen) == 1
    assert held() == {"2": "Its lines add up to 1,234.00, not 25.50. It has no accounting code"}


def test_a_release_ends_when_its_signs_change_even_if_they_come_back(downloads):
    voucher = downloads.voucher(status="Paid")
    holds.release_hold(Voucher.objects.all())
    change(downloads, voucher, invoiceNote="Any other change leaves it")
    assert held() == {}
    change(downloads, voucher, status="Awaiting payment"), change(downloads, voucher, status="Paid")
    assert held() == {"1": "Looks paid already: status Paid"}


def test_a_copy_of_an_exported_voucher_is_held_with_that_reason(api, downloads):
    original = downloads.voucher("1")
    batch = downloads.export()["batchVoucherId"]
    copy = api.read(f"{wire.VOUCHERS}/{original['id']}") | {
        "id": new_id(),
        "invoiceId": new_id(),
        "vendorInvoiceNo": "N",
    }
    assert "batchVoucherId" not in api.create(wire.VOUCHERS, copy)
    api.create(wire.LINES, wire.line(copy))
    assert f"marked as exported in the file {batch}, which does not have it" in held()["1"]
    holds.release_hold(Voucher.objects.all())
    assert api.put(f"{wire.VOUCHERS}/{copy['id']}", copy).status_code == 204
    assert held() == {}
    assert downloads.batch(downloads.export())["batchedVouchers"][0]["vendorInvoiceNo"] == "N"


def test_a_file_from_elsewhere_has_room_for_as_many_of_a_number_as_it_lists(api, downloads):
    batch = api.create(wire.STORED_BATCHES, wire.batch())["id"]
    marks = [downloads.voucher(number, batchVoucherId=batch).get("batchVoucherId") for number in "112"]
    assert marks == [batch, None, None]
