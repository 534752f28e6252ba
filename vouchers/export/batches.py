"""Copying vouchers into a batch, in a fixed number of statements."""

from datetime import datetime
from typing import Any

from django.db import connection
from django.db.models import Min

from core.database.sql import id_among
from core.models import update_stamp
from core.problems import Outdated, digest
from core.values import dates
from vouchers.models import BatchGroup, BatchVoucher, Run, Voucher, VoucherQuerySet
from vouchers.models.contents import AdjustmentContents, DistributionContents, VoucherContents

#: What FOLIO writes for a distribution that has no fund code.
NO_FUND_CODE = "Empty"
#: Converters at accounts payable go by the sign. So a credit that was given as positive is negated, with all its parts.
SIGN = "CASE WHEN v.type = 'Credit' AND v.amount > 0 THEN -1 ELSE 1 END"


def _columns(model: Any, row: str, **instead: str) -> tuple[str, str]:
    """The two lists of an INSERT ... SELECT that copies a model's columns from `row`, but for those given."""
    sources = {field.column: f'{row}."{field.column}"' for field in model._meta.fields} | instead
    return ", ".join(f'"{column}"' for column in sources), ", ".join(sources.values())


VOUCHERS = """
INSERT INTO vouchers_batchedvoucher ({}) SELECT {} FROM vouchers_voucher v WHERE id = ANY(%(vouchers)s::uuid[])
""".format(
    *_columns(
        VoucherContents,
        "v",
        key="gen_random_uuid()",
        parent_id="%(batch)s",
        amount=f"v.amount * {SIGN}",
        voucher_id="v.id",
        position="row_number() OVER (ORDER BY v.voucher_date, v.voucher_number, v.id)",
        folio_invoice_no="coalesce(nullif(v.folio_invoice_no, ''), v.voucher_number)",
        disbursement_date="CASE WHEN v.disbursement_number IS NOT NULL THEN v.disbursement_date END",
    )
)
LINES = f"""
INSERT INTO vouchers_batchedvoucherline (key, parent_id, position, amount, external_account_number, fund_codes)
SELECT gen_random_uuid(), b.key, row_number() OVER (PARTITION BY b.key ORDER BY l.created_date, l.id),
    l.amount * {SIGN}, l.external_account_number, coalesce((
        SELECT array_agg(coalesce(d.code, %(no_code)s) ORDER BY d.position, d.key)
        FROM vouchers_funddistribution d WHERE d.parent_id = l.id
    ), ARRAY[%(no_code)s])
FROM vouchers_batchedvoucher b JOIN vouchers_voucherline l USING (voucher_id)
    JOIN vouchers_voucher v ON v.id = b.voucher_id
WHERE b.parent_id = %(batch)s
"""
# A percentage applies to the subtotal, which is the voucher's amount without the adjustments that were added to it.
ADJUSTMENTS = """
WITH known AS (
    SELECT a.*, b.key AS batched, v.amount, {sign} AS sign, a.relation_to_total = 'In addition to' AS added,
        coalesce(a.total_amount, CASE a.type WHEN 'Amount' THEN a.value * coalesce(b.exchange_rate, 1) END) AS total
    FROM vouchers_batchedvoucher b JOIN vouchers_adjustment a ON a.parent_id = b.voucher_id
        JOIN vouchers_voucher v ON v.id = b.voucher_id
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
        value="a.value * CASE a.type WHEN 'Amount' THEN a.sign ELSE 1 END",
        total_amount="a.sign * coalesce(a.total, round(a.value * a.one_percent, 2), 0)",
    ),
    *_columns(
        DistributionContents,
        "d",
        key="gen_random_uuid()",
        parent_id="a.copy",
        value="d.value * CASE d.distribution_type WHEN 'amount' THEN a.sign ELSE 1 END",
    ),
    sign=SIGN,
)


def digest_of(ready: VoucherQuerySet, start: datetime, end: datetime) -> str:
    """Stands for the dates of a preview, and for each voucher in it as it is now."""
    return digest([start, end, *ready.order_by("pk").values_list("pk", "updated_date", "amount")])


def make_batch(run: Run, candidates: VoucherQuerySet, seen: str | None = None) -> tuple[BatchVoucher | None, int]:
    """The batch, or None if nothing may go, and how many were held back. Call it inside a transaction.

    Raises `Outdated` unless `seen`, if given, is the `digest_of` what would go.
    """
    group = BatchGroup.objects.select_for_update(no_key=True).filter(pk=run.batch_group_id).first()
    if group is None:
        return None, 0
    locked = list(candidates.select_for_update().values_list("pk", flat=True))
    # Judged in a second statement, which sees any line that changed while the first waited for its locks.
    judged = Voucher.objects.filter(id_among(locked)).ready(scheduled=run.slot is not None)
    ready = list(judged.values_list("pk", flat=True))
    going = Voucher.objects.filter(id_among(ready))
    if seen is not None and seen != digest_of(going, run.start, run.end):
        raise Outdated
    if not ready:
        return None, len(locked)
    end = run.stated_end or run.end
    batch = BatchVoucher.objects.create(
        batch_group=group.name,
        created=dates.now(),
        start=min(run.start, end, going.aggregate(earliest=Min("voucher_date"))["earliest"]),
        end=end,
        total_records=len(ready),
    )
    with connection.cursor() as cursor:
        for statement in VOUCHERS, LINES, ADJUSTMENTS:
            cursor.execute(statement, {"batch": batch.pk, "vouchers": ready, "no_code": NO_FUND_CODE})
    going.update(batch_voucher_id=batch.pk, **update_stamp())
    return batch, len(locked) - len(ready)
