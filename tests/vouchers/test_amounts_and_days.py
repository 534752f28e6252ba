"""What accounts payable reads in the file. The right values are worked out on paper."""

from datetime import date
from decimal import Decimal

import pytest

from core.admin.typed import DayAndTimeField
from core.loading.columns import Column
from core.loading.rows import Conventions
from core.values import dates, days
from tests.vouchers.test_batching import adjustment, only_voucher
from vouchers.export import runs
from vouchers.models import Voucher
from vouchers.serializers import VoucherSerializer


@pytest.mark.parametrize(
    ("amount", "exchange", "adjustments", "totals"),
    [
        ("36", ("NOK", "USD", "10", "DIVIDE"), [("Amount", 30), ("Percentage", 10)], ["3.00", "3.00"]),
        ("50", ("EUR", "USD", "1.0865", None), [("Amount", "4.99")], ["5.42"]),
        ("119", ("EUR", "EUR", None, None), [("Percentage", 19, "Included in")], ["19.00"]),
        ("124", ("EUR", "EUR", None, None), [("Amount", 5), ("Percentage", 19, "Included in")], ["5.00", "19.00"]),
        ("112", ("CAD", "CAD", None, None), [("Percentage", n, "Included in") for n in (5, 7)], ["5.00", "7.00"]),
        ("1001", ("USD", "JPY", "150.5", None), [("Amount", 1), ("Percentage", 8)], ["151", "63"]),
        ("1.250", ("KWD", "KWD", None, None), [("Percentage", 5, "Separate from")], ["0.063"]),
    ],
)
def test_adjustments(downloads, amount, exchange, adjustments, totals):
    names = "invoiceCurrency", "systemCurrency", "exchangeRate", "operationMode"
    adjustments = [adjustment(*each) for each in adjustments]
    downloads.voucher(amount=Decimal(amount), adjustments=adjustments, **dict(zip(names, exchange, strict=True)))
    assert [str(each["totalAmount"]) for each in only_voucher(downloads)["adjustments"]] == totals


def test_float_noise_is_rounded_off(downloads):
    lines = [{"amount": Decimal(text)} for text in ("0.1", "0.2", "3.3000000000000003", "-3.2999999999999998")]
    postage = adjustment("Amount", "0.10000000000000002", totalAmount=Decimal("0.09999999999999998"))
    downloads.voucher(amount=Decimal("0.30000000000000004"), lines=lines, adjustments=[postage])
    sent = only_voucher(downloads)
    assert sorted(str(line["amount"]) for line in sent["batchedVoucherLines"]) == ["-3.30", "0.1", "0.2", "3.30"]
    assert list(map(str, [sent["amount"], *map(sent["adjustments"][0].get, ["value", "totalAmount"])])) == [
        "0.30",
        "0.10",
        "0.10",
    ]


@pytest.mark.parametrize(
    ("currency", "amount", "lines", "named"),
    [
        ("USD", "13.368875", ["13.368875"], "13.368875"),
        ("USD", "1", ["0.995", "0.005"], "0.005"),
        ("jpy", "500.5", ["500.5"], "500.5"),
        ("KWD", "1.250", ["0.625", "0.625"], None),
        ("JPY", "500.00", ["500.00"], None),
    ],
)
def test_a_true_fraction_of_the_minor_unit_holds_the_voucher(downloads, currency, amount, lines, named):
    downloads.voucher(amount=Decimal(amount), lines=[{"amount": Decimal(n)} for n in lines], systemCurrency=currency)
    reason = named and f"The amount {named} has a fraction of the smallest unit of {currency.upper()}"
    assert Voucher.objects.with_hold_reason().get().hold_reason == reason
    assert downloads.numbers(downloads.export()) == ([] if named else ["1"])


def test_the_file_has_an_invoice_date_and_a_rate_as_folios_always_has(downloads):
    downloads.voucher("1", invoiceCurrency="usd"), downloads.voucher("2", invoiceCurrency="EUR")
    same, foreign = downloads.batch(downloads.export())["batchedVouchers"]
    assert (same["invoiceDate"], same["exchangeRate"], "exchangeRate" in foreign) == (same["voucherDate"], 1, False)


@pytest.mark.parametrize(
    ("zone", "offset"), [("Europe/Berlin", "+01:00"), ("America/New_York", "-05:00"), ("Pacific/Auckland", "+13:00")]
)
def test_a_day_is_that_day_in_the_file_the_preview_and_the_list(downloads, admin_client, settings, zone, offset):
    settings.TIME_ZONE = zone
    for number, moment in enumerate(["2031-03-02", f"2031-03-02T00:00{offset}"]):
        downloads.voucher(number, voucherDate=moment, invoiceDate=moment)
    shown = [runs.Preview.of(downloads.group, *[date(2031, 3, day)] * 2).ready.count() for day in (1, 2, 3)]
    days = {"voucher_date_from": "2031-03-02", "voucher_date_to": "2031-03-02"}
    listed = [admin_client.get("/admin/vouchers/voucher/", query).text for query in (days, {"q": "2031-03-02"})]
    assert (shown, [page.count(">2 Mar 2031<") for page in listed]) == ([0, 2, 0], [2, 2])
    sent = downloads.batch(downloads.export())["batchedVouchers"]
    assert {each[name] for each in sent for name in ("voucherDate", "invoiceDate")} == {"2031-03-02T00:00:00.000+00:00"}


def test_a_typed_time_that_is_midnight_in_utc_stays_on_its_own_day(settings):
    settings.TIME_ZONE = "America/New_York"
    column = Column("voucherDate", VoucherSerializer.shared().members["voucherDate"], Conventions())
    typed = DayAndTimeField().clean("2031-06-30 20:00"), dates.parse(column.read("2031-06-30 20:00"))
    assert list(map(days.day_of, typed)) == [date(2031, 6, 30)] * 2
