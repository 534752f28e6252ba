"""Vouchers as finance sees them."""

from uuid import UUID

from django.db.models import Exists, OuterRef

from core.database.sql import id_among
from finance.models import FiscalYear, Fund
from finance.spending import Described
from finance.years import Calendar
from vouchers.models import FundDistribution, Voucher, VoucherQuerySet


def describe(ids: list[UUID]) -> dict[UUID, Described]:
    rows = Voucher.objects.filter(id_among(ids)).values_list("pk", "voucher_number", "vendor_name", "vendor_invoice_no")
    return {pk: Described(number, vendor or "", invoice or "") for pk, number, vendor, invoice in rows}


def of_fund(vouchers: VoucherQuerySet, fund: Fund) -> VoucherQuerySet:
    """Cancelled ones too."""
    return vouchers.filter(Exists(FundDistribution.objects.filter(parent__voucher=OuterRef("pk"), fund_id=fund.pk)))


def of_year(vouchers: VoucherQuerySet, year: FiscalYear, fund: Fund | None = None) -> VoucherQuerySet:
    """Where years overlap, it takes a fund's ledger to say which of them a date belongs to."""
    calendar = Calendar.of(fund.ledger) if fund else Calendar([year], [])
    return vouchers.filter(calendar.in_year(year, "voucher_date"))
