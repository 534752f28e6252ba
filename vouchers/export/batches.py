"""Making a batch of the vouchers that are ready."""

from datetime import datetime

from django.db.models import Min

from core.database.sql import id_among
from core.models import update_stamp
from core.problems import Outdated, digest
from core.values import dates
from vouchers.export import copying
from vouchers.models import BatchGroup, BatchVoucher, Run, Voucher, VoucherQuerySet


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
    copying.copy(ready, batch.pk)
    going.update(batch_voucher_id=batch.pk, **update_stamp())
    return batch, len(locked) - len(ready)
