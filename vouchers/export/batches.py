"""Making a batch of the vouchers that are ready, and that fit the group's layout if it has one."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from uuid import UUID

from django.db import transaction
from django.db.models import Min

from core.database import triggers
from core.database.sql import id_among
from core.models import update_stamp
from core.problems import Outdated, digest
from core.values import dates
from vouchers import delivery
from vouchers.export import copying, layouts
from vouchers.models import BatchGroup, BatchVoucher, Layout, Run, Voucher, VoucherQuerySet


def digest_of(ready: VoucherQuerySet, start: datetime, end: datetime) -> str:
    """Stands for the dates of a preview, and for each voucher in it as it is now."""
    return digest([start, end, *ready.order_by("pk").values_list("pk", "updated_date", "amount")])


def make_batch(
    run: Run, candidates: VoucherQuerySet, seen: str | None = None
) -> tuple[BatchVoucher | None, list[UUID]]:
    """The batch, or None if nothing may go, and the vouchers that were held back. Call it inside a transaction.

    Raises `Outdated` unless `seen`, if given, is the `digest_of` what would go, and `layouts.Broken`.
    """
    group = BatchGroup.objects.select_for_update(no_key=True).filter(pk=run.batch_group_id).first()
    if group is None:
        return None, []
    locked = list(candidates.select_for_update().values_list("pk", flat=True))
    # Judged in a second statement, which sees any line that changed while the first waited for its locks.
    judged = Voucher.objects.filter(id_among(locked)).ready(scheduled=run.slot is not None, by_layout=False)
    ready = list(judged.values_list("pk", flat=True))
    # Groups that share a layout take turns, since they share its counters.
    layout = Layout.objects.select_for_update(no_key=True).filter(pk=delivery.of_group(group.pk).layout_id).first()
    if layout:
        batch, ready = _through(layout, group, run, ready)
    else:
        batch = _copied(group.name, run.start, run.stated_end or run.end, ready) if ready else None
    going = Voucher.objects.filter(id_among(ready))
    if seen is not None and seen != digest_of(going, run.start, run.end):
        raise Outdated
    if batch:
        triggers.prepare_for_many_rows()
        going.update(batch_voucher_id=batch.pk, **update_stamp())
    return batch, list(set(locked) - set(ready))


def _through(layout: Layout, group: BatchGroup, run: Run, ready: list[UUID]) -> tuple[BatchVoucher | None, list[UUID]]:
    """If some do not fit, the batch is undone and made again of the others."""
    tried, batch, sources = ready, None, layouts.sources_of(layout)
    misfits: dict[UUID, str] = {}
    while ready and batch is None:
        with transaction.atomic():
            copy = _copied(group.name, run.start, run.stated_end or run.end, ready)
            rendering, more = layouts.render_batch(layout, sources, copy)
            if more:
                transaction.set_rollback(True)
            else:
                layouts.keep(layout, batch := copy, rendering)
        misfits |= more
        ready = [pk for pk in ready if pk not in more]
    layouts.note_misfits(layout, tried, misfits)
    return batch, ready


def _copied(group_name: str, start: datetime, end: datetime, vouchers: list[UUID]) -> BatchVoucher:
    earliest = Voucher.objects.filter(id_among(vouchers)).aggregate(at=Min("voucher_date"))["at"]
    batch = BatchVoucher.objects.create(
        batch_group=group_name,
        created=dates.now(),
        start=min(start, end, earliest or end),
        end=end,
        total_records=len(vouchers),
    )
    copying.copy(vouchers, batch.pk)
    return batch


@contextmanager
def on_trial(group_name: str, vouchers: list[UUID]) -> Iterator[BatchVoucher]:
    """The batch that these waiting vouchers would make. It is gone when the block ends."""
    with transaction.atomic():
        # An export that takes one of them meanwhile must come wholly before or after.
        waiting = Voucher.objects.filter(id_among(vouchers)).waiting().select_for_update()
        yield _copied(group_name, dates.now(), dates.now(), list(waiting.values_list("pk", flat=True)))
        transaction.set_rollback(True)
