"""`export`, then `load` into an empty installation."""

import io
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.db import transaction
from django.utils import timezone

from core.values import dates
from finance.models import Budget
from tests.finance.conftest import Books, percent
from tests.support import vouchers as wire
from vouchers.export import holds
from vouchers.models import Schedule, Voucher

RESOURCES = ["fiscal-years", "ledgers", "funds", "budgets", "fund-movements", "batch-groups"]
RESOURCES += ["export-configurations", "vouchers", "voucher-lines"]


def run(*args):
    call_command(*map(str, args), stdout=(out := io.StringIO()))
    return out.getvalue()


def fill(api):
    books = Books(api)
    books.year, fund = books.add_year("2011-01-01", "2011-12-31"), books.fund("A")
    fund_and_year = {"fund_id": fund["id"], "fiscal_year_id": books.year["id"]}
    Budget.objects.create(
        **fund_and_year, name="B", code="B", allocation=1000, expenditures=50, figures_set=dates.parse("2011-02-01")
    )
    api.post(f"{books.move('5', None, fund)['Location']}/reverse", {}), books.move("70", None, fund)
    api.create(wire.CONFIGURATIONS, {"batchGroupId": books.group, "enableScheduledExport": True, "startTime": "02:00"})
    Schedule.objects.update(export_from=dates.parse("2011-03-01T10:00Z"))
    for number, day, more in [
        ("early", "02-20", {}),
        ("sameday", "03-01", {}),
        ("ready", "04-01", {}),
        ("held", "04-01", {}),
        ("paid", "04-01", {"status": "Paid"}),
        ("released", "04-01", {"status": "Paid"}),
        ("twin", "04-01", {"vendorInvoiceNo": "ready"}),
        ("notwin", "04-01", {"vendorInvoiceNo": "early"}),
    ]:
        values = {"voucherNumber": number, "vendorInvoiceNo": number, "voucherDate": f"2011-{day}"} | more
        books.voucher("50", percent(fund), **values)
    Voucher.objects.filter(voucher_number="held").put_on_hold("Ask the bursar")
    holds.release_hold(Voucher.objects.filter(voucher_number__in=["released", "notwin"]))
    return books


def state(books):
    return (
        books.balances(),
        books.statement(books.api.find("/fund")[0]),
        dict(Voucher.objects.held().values_list("voucher_number", "hold_reason")),
    )


@pytest.mark.parametrize("ending", ["jsonl", "csv", "xlsx"])
def test_the_balances_are_the_same_and_the_same_vouchers_are_held(api, tmp_path, ending):
    with transaction.atomic():
        books = fill(api)
        before = state(books)
        for resource in RESOURCES:
            run("export", resource, "--output", file := tmp_path / f"{resource}.{ending}")
            assert " 0 updated" in run("load", resource, file)
        transaction.set_rollback(True)
    for resource in RESOURCES:
        run("load", resource, tmp_path / f"{resource}.{ending}")
    assert state(books) == before
    assert (before[0]["funds"][0]["available"], set(before[2])) == (620, {"early", "held", "paid", "twin"})


def test_a_sheet_with_new_spending_can_be_loaded_twice(api, tmp_path):
    Budget.objects.create(name="B", code="B", expenditures=50, figures_set=timezone.now() - timedelta(days=9))
    run("export", "budgets", "--output", file := tmp_path / "budgets.csv")
    file.write_text(file.read_text().replace(",50,", ",60,"))
    assert [run("load", "budgets", file).count("1 updated") for _ in range(2)] == [1, 0]
    assert Budget.objects.get().effective_as_of > timezone.now() - timedelta(days=1)
