from decimal import Decimal

import pytest

from tests.support import vouchers as wire
from tests.support.api import new_id
from tests.vouchers.conftest import Office
from vouchers.export import holds
from vouchers.models import BatchVoucher, ExportConfiguration, Hold, Schedule, Voucher, VoucherLine, VoucherQuerySet


class Acquisitions:
    """A batch group at the stand-in, with vouchers, invoices and batches as FOLIO keeps them."""

    def __init__(self, folio, group):
        self.folio, self.group, self.invoices = folio, group, {}
        addresses = [{"city": "Oslo"}, {"city": "Bergen", "isPrimary": True, "language": "no"}]
        self.vendor = folio.add("organizations", {"id": new_id(), "name": "Quayside", "addresses": addresses})

    def voucher(self, number="1", invoice=None, **changes):
        voucher = wire.voucher(self.group, number, **changes)
        del voucher["vendorName"]
        facts = {"id": voucher["invoiceId"], "vendorId": self.vendor["id"], "folioInvoiceNo": "10045"}
        facts |= {"vendorInvoiceNo": voucher.pop("vendorInvoiceNo")} | (invoice or {})
        self.invoices[voucher["id"]] = self.folio.add("invoices", facts)
        self.folio.add("voucherLines", wire.line(voucher))
        return self.folio.add("vouchers", voucher)

    def export(self, *vouchers, status="Uploaded", group=None, **changes):
        [sample] = wire.batch()["batchedVouchers"]
        batched = [
            sample
            | {"voucherNumber": each["voucherNumber"], "amount": each["amount"].normalize()}
            | {"vendorInvoiceNo": self.invoices[each["id"]]["vendorInvoiceNo"]}
            | changes
            for each in vouchers
        ]
        batch = self.folio.add("batchVouchers", wire.batch(batchedVouchers=batched))
        export = {"id": new_id(), "batchGroupId": group or self.group, "batchVoucherId": batch["id"], "status": status}
        self.folio.add("batchVoucherExports", export | wire.MARCH)
        return batch["id"]


@pytest.fixture
def here(api):
    office = Office(api)
    office.configure()
    return office


@pytest.fixture
def there(folio, here):
    return Acquisitions(folio, here.group)


def only(voucher):
    return Voucher.objects.filter(pk=voucher["id"])


def state(voucher):
    mark, hold = only(voucher).values_list("batch_voucher_id", "hold").get()
    return "held" if hold else str(mark) if mark else "free"


def test_it_marks_what_was_uploaded_and_holds_all_else(pull, here, there):
    sent, generated, other_amount, other_invoice, other_group, waiting = map(there.voucher, range(6))
    batch = there.export(sent)
    there.export(generated, status="Generated")
    there.export(other_amount, amount=1)
    there.export(other_invoice, vendorInvoiceNo="Z")
    there.export(other_group, group=new_id())
    text = pull().text
    assert "1 marked as exported" in text
    assert "5 held for review" in text
    assert state(sent) == batch
    assert {state(each) for each in [generated, other_amount, other_invoice, other_group, waiting]} == {"held"}
    assert "handed over by hand" in Hold.objects.get(voucher=generated["id"]).reason
    assert (BatchVoucher.objects.count(), VoucherLine.objects.count()) == (5, 6)
    assert here.numbers(here.export()) == []
    holds.release_hold(only(waiting))
    assert here.numbers(here.export()) == ["5"]


def test_it_fills_vouchers_from_invoice_and_vendor(folio, pull, api, there):
    def adjustment(name, kind, value, **more):
        return {"description": name, "type": kind, "value": value, "exportToAccounting": True} | more

    adjustments = [adjustment("Tax", "Percentage", 7), adjustment("Own", "Amount", 1, exportToAccounting=False)]
    invoice = {"paymentTerms": "Net 30", "note": "Maps", "subTotal": Decimal("20.10"), "adjustments": adjustments}
    voucher = there.voucher(invoice=invoice, exchangeRate=Decimal("1.1"))
    own = [adjustment("Binding", "Percentage", 10), adjustment("Post", "Amount", 2)]
    own.append(adjustment("Tax", "Percentage", 7, adjustmentId=new_id()))
    folio.add("invoiceLines", {"id": new_id(), "invoiceId": voucher["invoiceId"], "subTotal": 5, "adjustments": own})
    pull("vouchers")
    [pulled] = api.find(wire.VOUCHERS)
    names = ["vendorName", "vendorAddress", "vendorInvoiceNo", "folioInvoiceNo", "invoiceTerms", "invoiceNote"]
    assert [pulled[name] for name in names] == ["Quayside", {"city": "Bergen"}, "Q-1", "10045", "Net 30", "Maps"]
    assert [(each["description"], each["totalAmount"]) for each in pulled["adjustments"]] == [
        ("Binding", Decimal("0.55")),
        ("Post", Decimal("2.2")),
        ("Tax", Decimal("1.55")),
    ]
    folio.faults["invoices"] = 403
    assert "no permission to read /invoice-storage/invoices" in pull("vouchers", ok=False).text
    assert api.find(wire.VOUCHERS) == [pulled]


def test_it_looks_up_many_invoices_at_once(folio, pull, there, monkeypatch):
    monkeypatch.setattr("folio.client.PAGE_SIZE", 1000)
    folio.longest_page = 1000
    for number in range(60):
        there.voucher(number)
    pull("vouchers")
    assert Voucher.objects.filter(vendor_name="Quayside").count() == 60
    assert folio.requests.count("/invoice-storage/invoices") <= 5


@pytest.mark.parametrize(
    ("route", "fault"), [("batchVoucherExports", 404), ("batchVoucherExports", 403), ("batchVouchers", 500)]
)
def test_without_the_sources_batches_it_holds_everything_and_marks_later(folio, pull, there, route, fault):
    voucher = there.voucher()
    batch = there.export(voucher)
    folio.faults[route] = fault
    pull("vouchers", ok=fault == 404)
    assert "could not all be read" in Hold.objects.get().reason
    folio.faults.clear()
    pull("vouchers")
    assert state(voucher) == batch


def test_a_voucher_is_never_stored_without_its_mark_or_hold(pull, there, monkeypatch):
    real, calls = VoucherQuerySet.put_on_hold, []

    def interrupted(*args):
        if calls:
            raise KeyboardInterrupt
        calls.append(args)
        return real(*args)

    for number in range(6):
        there.voucher(number)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(VoucherQuerySet, "put_on_hold", interrupted)
        pull("vouchers")
    assert Voucher.objects.count() == Hold.objects.count() == 4
    pull("vouchers")
    assert Voucher.objects.count() == Hold.objects.count() == 6


def test_lookalikes_are_marked_only_if_one_batch_has_them_all(pull, there):
    ids = [f"{digit * 8}-0000-4000-8000-000000000000" for digit in "0f"]  # on the first page and the last
    unsure, both = [there.voucher("A", id=pk) for pk in ids], [there.voucher("B") for _ in range(3)]
    there.export(unsure[0])
    there.export(unsure[0])
    batch = there.export(*both)
    pull("vouchers")
    assert [state(each) for each in unsure + both] == ["held", "held", batch, batch, batch]


def test_a_batch_that_cannot_be_stored_still_marks(pull, there):
    voucher = there.voucher()
    batch = there.export(voucher, vendorName=None)
    assert f"{batch} is invalid" in pull(ok=False).text
    assert state(voucher) == batch


def test_a_repeat_undoes_no_decision_about_a_voucher(pull, api, there):
    cleared, released, cancelled, deleted = map(there.voucher, range(4))
    there.export(cleared, status="Error")
    there.export(released)
    there.export(released)
    pull()
    holds.release_hold(only(cleared))
    holds.release_for_export(only(released), "Lost")
    only(cancelled).update(status="Cancelled", account_no="ours")
    VoucherLine.objects.filter(voucher=deleted["id"]).delete()
    only(deleted).delete()
    there.folio.add("voucherLines", wire.line(deleted))
    for each in cleared, released, cancelled, deleted:
        each |= {"accountingCode": "new", "accountNo": "theirs"}
    cancelled["status"] = "Paid"
    pull()
    assert (state(cleared), state(released), only(deleted).exists()) == ("free", "free", False)
    assert only(cancelled).values_list("status", "account_no", "accounting_code").get() == ("Cancelled", "ours", "new")


def test_a_repeat_acts_on_what_the_source_has_exported_since(pull, there):
    held, cleared, released, invalid, generated = vouchers = list(map(there.voucher, range(5)))
    there.export(released)
    pull()
    holds.release_hold(Voucher.objects.exclude(pk=held["id"]))
    holds.release_for_export(only(released), "Lost")
    invalid["type"] = "Barter"
    batch = there.export(held, cleared, released, invalid)
    there.export(generated, status="Generated")
    pull(ok=False)
    assert list(map(state, vouchers)) == [batch] * 4 + ["held"]


def test_it_says_loudly_and_every_time_that_both_have_exported_a_voucher(pull, here, there):
    voucher = there.voucher()
    pull()
    holds.release_hold(only(voucher))
    ours = here.export()["batchVoucherId"]
    pull()
    theirs = there.export(voucher)
    for _ in range(2):
        [line] = [line for line in pull("vouchers", ok=False).text.splitlines() if "MAY BE PAID TWICE" in line]
        assert all(pk in line for pk in [voucher["id"], ours, theirs])
    assert state(voucher) == ours


def test_an_exported_voucher_takes_its_payment_and_nothing_else(folio, pull, there):
    voucher, remade = there.voucher("1"), there.voucher("2")
    there.export(voucher, remade)
    pull()
    voucher |= wire.PAYMENT | {"status": "Paid", "accountingCode": "new"}
    folio.records["voucherLines"][0]["externalAccountNumber"] = "new"
    folio.records["voucherLines"][1]["id"] = new_id()
    assert pull().text.count("since the voucher was exported") == 3
    assert only(voucher).values_list("status", "disbursement_number", "accounting_code").get() == (
        "Paid",
        "EFT1",
        "0071",
    )
    assert list(VoucherLine.objects.values_list("external_account_number", flat=True)) == ["4100-20"] * 2


def test_a_voucher_that_was_loaded_before_is_completed_and_held(pull, api, there):
    voucher = there.voucher()
    api.create(wire.VOUCHERS, voucher)
    pull("vouchers")
    assert (state(voucher), only(voucher).get().vendor_name) == ("held", "Quayside")


def test_a_schedule_arrives_off_and_stays_as_staff_set_it(folio, pull, api):
    theirs = {"id": new_id(), "batchGroupId": new_id(), "enableScheduledExport": True, "uploadURI": "ftp://a.invalid"}
    folio.add("exportConfigs", theirs)
    text = pull("export-configurations").text
    assert "schedules arrive switched off" in text
    assert "credentials are not copied" in text
    assert not ExportConfiguration.objects.get().enable_scheduled_export
    assert not Schedule.objects.exists()
    ExportConfiguration.objects.update(enable_scheduled_export=True)
    login = {"exportConfigId": theirs["id"], "username": "ap", "password": "secret"}
    api.create(f"{wire.CONFIGURATIONS}/{theirs['id']}/credentials", login)
    theirs |= {"enableScheduledExport": False, "uploadURI": "ftp://b.invalid", "uploadDirectory": "/in"}
    pull("export-configurations")
    stored = ExportConfiguration.objects.values_list("enable_scheduled_export", "upload_uri", "upload_directory")
    assert stored.get() == (True, "ftp://a.invalid", "/in")
