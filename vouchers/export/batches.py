"""Copying vouchers into a batch, in a fixed number of statements."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import connection
from django.db.models import Min, Q

from core.database.sql import id_among
from core.models import update_stamp
from core.values import dates
from vouchers.models import BatchGroup, BatchVoucher, Run, Voucher, VoucherQuerySet
from vouchers.models.contents import AdjustmentContents, DistributionContents, VoucherContents

#: What FOLIO writes for a distribution that has no fund code.
NO_FUND_CODE = "Empty"


def _columns(model: Any, row: str, **instead: str) -> tuple[str, str]:
    """The two lists of an INSERT ... SELECT that copies a model's columns from `row`, but for those given."""
    sources = {field.column: f'{row}."{field.column}"' for field in model._meta.fields} | instead
    return ", ".join(f'"{column}"' for column in sources), ", ".join(sources.values())


VOUCHERS = """
INSERT INTO vouchers_batchedvoucher ({}) SELECT {} FROM vouchers_voucher v WHERE batch_voucher_id = %(batch)s
""".format(
    *_columns(
        VoucherContents,
        "v",
        key="gen_random_uuid()",
        parent_id="v.batch_voucher_id",
        voucher_id="v.id",
        position="row_number() OVER (ORDER BY v.voucher_date, v.voucher_number, v.id)",
        folio_invoice_no="coalesce(nullif(v.folio_invoice_no, ''), v.voucher_number)",
        disbursement_date="CASE WHEN v.disbursement_number IS NOT NULL THEN v.disbursement_date END",
    )
)
LINES = """
INSERT INTO vouchers_batchedvoucherline (key, parent_id, position, amount, external_account_number, fund_codes)
SELECT gen_random_uuid(), b.key, row_number() OVER (PARTITION BY b.key ORDER BY l.created_date, l.id),
    l.amount, l.external_account_number, coalesce((
        SELECT array_agg(coalesce(d.code, %(no_code)s) ORDER BY d.position, d.key)
        FROM vouchers_funddistribution d WHERE d.parent_id = l.id
    ), ARRAY[%(no_code)s])
FROM vouchers_batchedvoucher b JOIN vouchers_voucherline l USING (voucher_id) WHERE b.parent_id = %(batch)s
"""
# A percentage applies to the subtotal, which is the voucher's amount without the adjustments that were added to it.
ADJUSTMENTS = """
WITH known AS (
    SELECT a.*, b.key AS batched, b.amount, a.relation_to_total = 'In addition to' AS added,
        coalesce(a.total_amount, CASE a.type WHEN 'Amount' THEN a.value * coalesce(b.exchange_rate, 1) END) AS total
    FROM vouchers_batchedvoucher b JOIN vouchers_adjustment a ON a.parent_id = b.voucher_id
    WHERE b.parent_id = %(batch)s
), adjustment AS MATERIALIZED (
    SELECT *, gen_random_uuid() AS copy,
        (amount - coalesce(sum(total) FILTER (WHERE added) OVER voucher, 0))
        / nullif(100 + coalesce(sum(value) FILTER (WHERE added AND total IS NULL) OVER voucher, 0), 0) AS one_percent
    FROM known WINDOW voucher AS (PARTITION BY batched)
), copied AS (
    INSERT INTO vouchers_batchedadjustment ({}) SELECT {} FROM adjustment a WHERE a.export_to_accounting
)
INSERT INTO vouchers_batchedadjustmentdistribution ({}) SELECT {}
FROM adjustment a JOIN vouchers_adjustmentdistribution d ON d.parent_id = a.key WHERE a.export_to_accounting
""".format(
    *_columns(
        AdjustmentContents,
        "a",
        key="a.copy",
        parent_id="a.batched",
        total_amount="coalesce(a.total, round(a.value * a.one_percent, 2), 0)",
    ),
    *_columns(DistributionContents, "d", key="gen_random_uuid()", parent_id="a.copy"),
)


def candidates(group_id: UUID | None, start: datetime | None, end: datetime) -> VoucherQuerySet:
    """The waiting vouchers of these dates, and those without a date, so that every export counts them as held."""
    window = Q(voucher_date__lte=end) & (Q(voucher_date__gte=start) if start else Q())
    return Voucher.objects.waiting().filter(window | Q(voucher_date=None), batch_group_id=group_id)


def make_batch(run: Run) -> tuple[BatchVoucher | None, int]:
    """The batch, or None if nothing may go, and how many were held back. Call it inside a transaction."""
    group = BatchGroup.objects.select_for_update(no_key=True).filter(pk=run.batch_group_id).first()
    if group is None:
        return None, 0
    scheduled = run.slot is not None
    waiting = candidates(group.pk, None if scheduled else run.start, run.end)
    locked = list(waiting.select_for_update().values_list("pk", flat=True))
    # Judged in a second statement, which sees any line that changed while the first waited for its locks.
    ready = list(Voucher.objects.filter(id_among(locked)).ready(scheduled=scheduled).values_list("pk", flat=True))
    if not ready:
        return None, len(locked)
    going = Voucher.objects.filter(id_among(ready))
    batch = BatchVoucher.objects.create(
        batch_group=group.name,
        created=dates.now(),
        start=min(run.start, going.aggregate(earliest=Min("voucher_date"))["earliest"]),
        end=run.end,
        total_records=len(ready),
    )
    going.update(batch_voucher_id=batch.pk, **update_stamp())
    with connection.cursor() as cursor:
        for statement in VOUCHERS, LINES, ADJUSTMENTS:
            cursor.execute(statement, {"batch": batch.pk, "no_code": NO_FUND_CODE})
    return batch, len(locked) - len(ready)
