from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support import vouchers as wire
from tests.support.file_servers import file_server


def only_voucher(office):
    [voucher] = office.batch(office.export())["batchedVouchers"]
    return voucher


def test_the_batch_has_the_exports_window_and_a_copy_of_the_voucher(downloads):
    voucher = downloads.voucher(**wire.DETAILS)
    export = downloads.export()
    batch = downloads.batch(export)
    assert (batch["start"], batch["end"]) == ("2031-03-01T00:00:00.000+00:00", "2031-03-31T23:59:59.999+00:00")
    assert (batch["id"], batch["batchGroup"], batch["totalRecords"]) == (export["batchVoucherId"], "Main Library", 1)
    expected = wire.batch()["batchedVouchers"][0].keys() - wire.PAYMENT.keys()
    lines = [{"amount": voucher["amount"], "fundCodes": ["HIST"], "externalAccountNumber": "4100-20"}]
    assert batch["batchedVouchers"] == [{name: voucher.get(name, lines) for name in expected}]


@pytest.mark.parametrize("given", [None, ""])
def test_the_invoice_numbers_are_the_vendors_and_for_want_of_ours_the_vouchers(downloads, given):
    downloads.voucher("A7", folioInvoiceNo=given)
    voucher = only_voucher(downloads)
    assert (voucher["folioInvoiceNo"], voucher["vendorInvoiceNo"]) == ("A7", "Q-A7")


def test_a_line_has_the_code_of_each_fund_in_order(downloads):
    funds = [wire.DISTRIBUTION | {"code": code} for code in ("LAW", "ART", None, "LAW")]
    downloads.voucher(lines=[{"fundDistributions": funds}])
    assert only_voucher(downloads)["batchedVoucherLines"][0]["fundCodes"] == ["LAW", "ART", "Empty", "LAW"]


def test_no_line_is_lost_however_many_there_are(downloads):
    downloads.voucher(amount=sum(range(30)), lines=[{"amount": amount} for amount in range(30)])
    assert sorted(line["amount"] for line in only_voucher(downloads)["batchedVoucherLines"]) == list(range(30))


def adjustment(kind, value, relation="In addition to", **more):
    values = {"type": kind, "value": Decimal(value), "relationToTotal": relation}
    return {"description": "Extra", "exportToAccounting": True} | values | more


@pytest.mark.parametrize(
    ("amount", "rate", "adjustments", "totals"),
    [
        ("110", None, [adjustment("Percentage", 10)], ["10.00"]),
        ("100", None, [adjustment("Percentage", 10, "Included in")], ["9.09"]),
        ("100", None, [adjustment("Percentage", "7.125", "Separate from")], ["7.13"]),
        ("95", None, [adjustment("Percentage", -5)], ["-5.00"]),
        ("120", "2", [adjustment("Amount", 5), adjustment("Percentage", 10)], ["10.00", "10.00"]),
        ("115", None, [adjustment("Amount", 5, exportToAccounting=False), adjustment("Percentage", 10)], ["10.00"]),
        ("100", "2", [adjustment("Percentage", 10, totalAmount=Decimal("9.999"))], ["10.00"]),
        ("0", None, [adjustment("Percentage", -100)], ["0"]),
    ],
)
def test_it_works_out_the_totals_of_adjustments(downloads, amount, rate, adjustments, totals):
    downloads.voucher(amount=amount, exchangeRate=rate, adjustments=adjustments)
    assert [str(each["totalAmount"]) for each in only_voucher(downloads)["adjustments"]] == totals


@pytest.mark.parametrize("file_format", ["Application/json", "Application/xml"])
def test_many_vouchers_are_uploaded_in_as_few_queries_as_one(office, file_format):
    def queries(count):
        for number in range(count):
            office.voucher(f"{count}x{number}", **wire.DETAILS)
        export = office.api.create(wire.EXPORTS, {"batchGroupId": office.group} | wire.MARCH)
        with CaptureQueriesContext(connection) as captured:
            office.work()
        total = len(captured)  # the next request empties the log
        export = office.outcome(export)
        assert (export["status"], len(office.numbers(export))) == ("Uploaded", count)
        return total

    with file_server("FTP") as server:
        office.configure(server, format=file_format)
        assert queries(1) == queries(12) > 10
        assert len(list(server.folder.iterdir())) == 2
