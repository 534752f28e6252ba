"""Staff, a client and the worker act in a seeded random order. After every step, two promises hold:

1. No invoice reaches accounts payable when it has before, was paid by cheque, or was cancelled, unless a person has
   confirmed a warning that named it.
2. Every voucher that is to be paid has arrived, is on its way, goes with the next export, or is counted at home.

What is true of each voucher is kept here, from what was done. Octavo is used only through its pages and its API.
"""

import io
import random
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import pytest
from django.contrib import admin
from django.core.management import CommandError, call_command
from django.db import transaction
from django.test import RequestFactory

from core.database import schema
from core.values import dates
from tests.support import vouchers as wire
from tests.support.accounts_payable import AccountsPayable
from tests.support.file_servers import file_server
from tests.support.forms import Form, parse, toolbar
from vouchers import dashboard
from vouchers.export import runs
from vouchers.models import BatchedVoucher, Upload, Voucher

ADMIN = "/admin/vouchers"
SEEDS, STEPS = range(8), 45


@dataclass
class Truth:
    id: str
    invoice: int
    cancelled: bool = False
    paid: bool = False
    deleted: bool = False


class Library:
    def __init__(self, office, browser, user, server, seed, folder):
        self.office, self.api, self.browser, self.user, self.server = office, office.api, browser, user, server
        self.random, self.folder, self.payable = random.Random(seed), folder, AccountsPayable(server)
        self.vouchers, self.exports, self.sheet, self.story = {}, [], None, []
        self.arrived, self.warned, self.counted = Counter(), Counter(), 0
        self.last_end = self.days_ago(30).isoformat()
        office.configure(server)

    def days_ago(self, count):
        return datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) - timedelta(days=count)

    def some(self, wanted=lambda record: True):
        """The number and the record of a stored voucher, or a pair of None."""
        stored = sorted(self.api.find(wire.VOUCHERS), key=lambda record: record["voucherNumber"])
        record = self.random.choice([record for record in stored if wanted(record)] or [None])
        return record and record["voucherNumber"], record

    def put(self, record, **changes):
        assert self.api.put(f"{wire.VOUCHERS}/{record['id']}", record | changes).status_code == 204

    def press(self, page, label, **values):
        """Press a button if the page has it, and confirm with a double click. Gives the text that was confirmed."""
        opened = self.browser.get(f"{page}/change/")
        if label not in toolbar(opened):
            return ""
        asked = self.browser.post(toolbar(opened)[label])
        form = Form(asked)
        for _ in range(2):
            form.press(label, **values)
            self.office.work()
        return parse(asked).text

    def confirm_warning(self, page, label, **values):
        """A warning counts for the vouchers that it names, and for as many arrivals as there were warnings."""
        text = self.press(page, label, **values)
        words = set(text.replace(",", " ").replace(".", " ").replace(":", " ").split())
        self.warned.update({truth.invoice for number, truth in self.vouchers.items() if number in words})

    # What people and programs do

    def enter(self, like=None, **changes):
        number = f"V{len(self.vouchers) + 1:03}"
        invoice = self.vouchers[like["voucherNumber"]].invoice if like else len(self.vouchers)
        usual = {"vendorInvoiceNo": f"INV-{invoice}", "voucherDate": self.days_ago(self.random.choice([0, 2, 20, 40]))}
        record = self.office.voucher(number, **usual | changes)
        self.vouchers[number] = Truth(record["id"], invoice)

    def enter_incomplete(self):
        self.enter(accountingCode=None)

    def enter_again(self):
        if record := self.some()[1]:
            retyped = {"vendorInvoiceNo": record["vendorInvoiceNo"].lower().replace("-", " ")}
            self.enter(record, **self.random.choice([retyped, {"invoiceId": record["invoiceId"]}]))

    def copy_an_exported_one(self):
        if record := self.some(lambda record: "batchVoucherId" in record)[1]:
            self.enter(batchVoucherId=record["batchVoucherId"])

    def mend(self):
        if record := self.some(lambda record: "accountingCode" not in record and "batchVoucherId" not in record)[1]:
            self.put(record, accountingCode="0071")

    def cancel(self):
        number, record = self.some(lambda record: record["status"] == "Awaiting payment")
        if record:
            self.put(record, status="Cancelled")
            self.vouchers[number].cancelled = True

    def pay(self):
        number, record = self.some(lambda record: record["status"] == "Awaiting payment")
        if record:
            self.put(record, status="Paid")
            self.vouchers[number].paid = True

    def set_back(self):
        number, record = self.some(lambda record: record["status"] != "Awaiting payment")
        if record:
            self.put(record, status="Awaiting payment")
            self.vouchers[number].paid = self.vouchers[number].cancelled = False
            if self.is_alone(number):
                self.warned[self.vouchers[number].invoice] = 0

    def is_alone(self, number):
        """Of a voucher that was never sent and has no twin, any warning was about the signs that have just gone."""
        invoice = self.vouchers[number].invoice
        return not self.arrived[number] and sum(truth.invoice == invoice for truth in self.vouchers.values()) == 1

    def save_a_sheet(self):
        self.sheet = self.folder / "vouchers.csv"
        call_command("export", "vouchers", output=self.sheet, stdout=io.StringIO())
        self.in_sheet = {record["voucherNumber"] for record in self.api.find(wire.VOUCHERS)}

    def import_the_old_sheet(self):
        # It would make a deleted voucher anew, and that is what loading a file is for.
        if self.sheet and not any(self.vouchers[number].deleted for number in self.in_sheet):
            quiet = {"stdout": io.StringIO(), "stderr": io.StringIO()}
            call_command("load", "vouchers", self.sheet, skip_invalid=True, rejects=self.folder / "rejects", **quiet)
            for record in self.api.find(wire.VOUCHERS):  # the sheet may bring a payment or cancellation back
                truth = self.vouchers[record["voucherNumber"]]
                truth.cancelled |= record["status"] == "Cancelled"
                truth.paid |= record["status"] == "Paid"

    def export_as_folios_screen_does(self):
        self.office.export(start=self.last_end, end=dates.emit(dates.now()))

    def export_by_command(self):
        first = self.days_ago(self.random.choice([1, 10])).date()
        try:
            call_command("export_vouchers", self.office.group, first=first, stdout=io.StringIO())
        except CommandError:
            assert self.server.read_only

    def export_by_button(self):
        asked = self.browser.post(f"{ADMIN}/batchgroup/{self.office.group}/do/run_export/")
        Form(asked).press("Run export")

    def fail(self):
        self.server.read_only = True
        self.export_as_folios_screen_does()
        self.server.read_only = False

    def some_export(self, *statuses):
        fitting = [each for each in self.exports if each["status"] in statuses and "batchVoucherId" in each]
        export = self.random.choice(fitting or [None])
        return export, export and f"{ADMIN}/batchvoucherexport/{export['id']}"

    def upload(self):
        if export := self.some_export("Error", "Uploaded")[0]:
            assert self.api.post(f"{wire.EXPORTS}/{export['id']}/upload").status_code in (202, 422)

    def resend(self):
        if page := self.some_export("Error", "Uploaded")[1]:
            self.confirm_warning(page, "Resend")

    def send_the_rest(self):
        if page := self.some_export("Error")[1]:
            self.press(page, "Send the rest in a new file")

    def hand_over(self):
        """A careful person: not when the page warns against sending this file."""
        export, page = self.some_export("Error")
        if export and {"Mark as delivered", "Upload"} <= toolbar(self.browser.get(f"{page}/change/")).keys():
            self.payable.paid += self.office.numbers(export)
            self.press(page, "Mark as delivered", reason="By hand")

    def release_hold(self):
        if record := self.some(lambda record: "batchVoucherId" not in record)[1]:
            self.confirm_warning(f"{ADMIN}/voucher/{record['id']}", "Release hold")

    def release_for_a_new_export(self):
        if record := self.some(lambda record: "batchVoucherId" in record)[1]:
            self.confirm_warning(f"{ADMIN}/voucher/{record['id']}", "Release for a new export", reason="Lost")

    def delete(self):
        number, record = self.some(lambda record: "batchVoucherId" not in record)
        if record:
            self.browser.post(f"{ADMIN}/voucher/{record['id']}/delete/", {"post": "yes"})
            self.vouchers[number].deleted = not Voucher.objects.filter(pk=record["id"]).exists()

    def restore(self):
        url = f"{ADMIN}/voucher/do/deleted/"
        for change, group in list(self.browser.get(url).context["groups"].items())[:1]:
            record = group["records"][0][0]
            self.browser.post(url, {"change": change, "record": record.pk})
            self.vouchers[record.voucher_number].deleted = False

    def step(self):
        often = [self.enter, self.enter_again, self.export_as_folios_screen_does, self.fail, self.release_hold]
        others = [
            *(self.enter_incomplete, self.copy_an_exported_one, self.mend, self.cancel, self.pay, self.set_back),
            *(self.save_a_sheet, self.import_the_old_sheet, self.export_by_command, self.export_by_button),
            *(self.upload, self.resend, self.send_the_rest, self.hand_over, self.release_for_a_new_export),
            *(self.delete, self.restore),
        ]
        act = self.random.choice(often * 2 + others)
        self.story.append(act.__name__)
        act()
        self.office.work()
        self.exports = self.api.find(wire.EXPORTS, "cql.allRecords=1 sortBy metadata.createdDate")
        self.last_end = max([self.last_end, *(export["end"] for export in self.exports)])

    # The promises

    def check_nothing_is_paid_twice(self):
        arrivals, self.counted = self.payable.paid[self.counted :], len(self.payable.paid)
        spent = set()
        for number in arrivals:
            truth = self.vouchers[number]
            # An invoice that was cancelled may be entered again, but one that accounts payable has is still theirs.
            before = [
                each for each, other in self.vouchers.items() if other.invoice == truth.invoice and self.arrived[each]
            ]
            why = (
                "was cancelled"
                if truth.cancelled
                else "was paid by cheque"
                if truth.paid
                else before and f"came as {before}"
            )
            assert not why or self.warned[truth.invoice], f"{number} reached accounts payable, but {why}"
            spent |= {truth.invoice} if why and (truth.cancelled or truth.paid or number in before) else set()
            self.arrived[number] += 1
        self.warned -= Counter(spent)

    def check_nothing_is_forgotten(self, monkeypatch):
        unpaid = {
            number
            for number, truth in self.vouchers.items()
            if not (truth.cancelled or truth.paid or truth.deleted or self.arrived[number])
        }
        unpaid -= numbers_in(Upload.objects.filter(active=True).values("batch"))
        unpaid -= self.counted_at_home(monkeypatch) if unpaid else set()
        unpaid -= self.in_the_next_export() if unpaid else set()
        assert not unpaid, f"{sorted(unpaid)} will never be paid, and nobody is told"

    def in_the_next_export(self):
        with transaction.atomic():
            run = runs.start(self.office.group, dates.parse(self.last_end), dates.now())
            upload = runs.generate(run.pk)
            going = numbers_in([upload.batch] if upload else [])
            transaction.set_rollback(True)
        return going

    def counted_at_home(self, monkeypatch):
        """The vouchers behind the home page's alarms, when eight days have passed and nothing else has happened."""
        later, found = dates.now() + timedelta(days=8), set()
        with monkeypatch.context() as patch:
            patch.setattr(dates, "now", lambda: later)
            for figure in next(dashboard.items(self.request("/admin/"))).figures:
                name = urlsplit(figure.url).path.split("/")[3]
                if figure.alarming and name in ("voucher", "batchvoucher"):
                    model_admin = admin.site.get_model_admin(Voucher._meta.apps.get_model("vouchers", name))
                    rows = model_admin.get_changelist_instance(self.request(figure.url)).queryset
                    vouchers = (
                        rows if name == "voucher" else Voucher.objects.filter(batch_voucher_id__in=rows.values("pk"))
                    )
                    found |= set(vouchers.values_list("voucher_number", flat=True))
        return found

    def request(self, url):
        request = RequestFactory().get(url)
        request.user = self.user
        return request


def numbers_in(batches):
    return set(BatchedVoucher.objects.filter(parent__in=batches).values_list("voucher_number", flat=True))


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_is_paid_twice_or_forgotten(seed, office, admin_client, admin_user, tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "prepare", lambda: None)  # the test's database is migrated already
    with file_server("FTP") as server:
        library = Library(office, admin_client, admin_user, server, seed, tmp_path)
        for _ in range(STEPS):
            library.step()
            print(library.story[-1], library.payable.paid[library.counted :])  # the story of a failure
            library.check_nothing_is_paid_twice()
            library.check_nothing_is_forgotten(monkeypatch)
