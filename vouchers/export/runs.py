"""A run: from the request for an export to its batch."""

import uuid
from datetime import date, datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Count, Min, Sum
from django.utils import timezone

from core import jobs
from core.values import days
from vouchers.export import batches
from vouchers.export.status import Status, report, report_error
from vouchers.export.uploads import attempts
from vouchers.models import (
    BatchGroup,
    BatchVoucherExport,
    ExportConfiguration,
    Run,
    Schedule,
    Upload,
    Voucher,
)
from vouchers.models.states import SIGNED_AMOUNT


def default_days(group: BatchGroup) -> tuple[date, date]:
    """From the group's "export from" date, or else its oldest waiting voucher, until today."""
    today = timezone.localdate()
    start = Schedule.objects.filter(pk=group.pk).values_list("export_from", flat=True).first()
    start = start or Voucher.objects.waiting().filter(batch_group=group).aggregate(at=Min("voucher_date"))["at"]
    return min(max(days.local(start).date(), date(1900, 1, 1)), today) if start else today, today


def preview(group_id: uuid.UUID | None, start: datetime, end: datetime, shown: int | None = None) -> dict[str, Any]:
    """What a run over these dates would take and what it would hold back, with at most `shown` vouchers of each."""
    vouchers = batches.candidates(group_id, start, end).order_by("voucher_date", "voucher_number")
    ready, held = vouchers.ready(scheduled=False), vouchers.held(scheduled=False)
    sums = Voucher.objects.filter(pk__in=ready.values("pk")).values_list("system_currency").order_by("system_currency")
    totals = list(sums.annotate(total=Sum(SIGNED_AMOUNT), count=Count("pk")))
    return {
        "ready": ready[:shown],
        "ready_count": sum(count for *_, count in totals),
        "totals": [(currency, total) for currency, total, _ in totals],
        "held": held[:shown],
        "held_count": held.count(),
    }


@transaction.atomic
def start(group_id: Any, since: datetime, until: datetime, **options: Any) -> Run:
    export = BatchVoucherExport.objects.create(batch_group_id=group_id, start=since, end=until)
    return queue(export, **options)


def queue(export: BatchVoucherExport, *, slot: datetime | None = None, after: timedelta | None = None) -> Run:
    # A client may give a new export the id of a deleted one, whose run and uploads must not pass for the new one's.
    former_id = uuid.uuid4()
    Run.objects.filter(export_id=export.pk).update(export_id=former_id)
    Upload.objects.filter(export_id=export.pk).update(export_id=former_id)
    run = Run.objects.create(
        export_id=export.pk, batch_group_id=export.batch_group_id, start=export.start, end=export.end, slot=slot
    )
    jobs.enqueue("vouchers.run_export", run_id=run.pk, after=after)
    return run


@transaction.atomic
def generate(run_id: int) -> Upload | None:
    """Make the batch, unless that has been done. Returns the upload that is to follow, if one is."""
    run = Run.objects.select_for_update().get(pk=run_id)
    if run.finished:
        return Upload.objects.filter(batch=run.batch, active=True, failures=0).first()
    run.finished = True
    if not BatchVoucherExport.objects.filter(pk=run.export_id).exists():
        run.save()
        return None
    run.batch, held = batches.make_batch(run)
    run.save()
    held_back = f"; {held} held back" if held else ""
    if run.batch is None:
        report(run.export_id, status=Status.GENERATED, message=f"Nothing to send{held_back}")
        return None
    message = f"Batch voucher was generated{held_back}"
    report(
        run.export_id, status=Status.GENERATED, message=message, batch_voucher_id=run.batch.pk, start=run.batch.start
    )
    configuration = ExportConfiguration.objects.filter(batch_group_id=run.batch_group_id).first()
    if configuration and configuration.download_only:
        return None
    return Upload.objects.create(batch=run.batch, export_id=run.export_id, batch_group_id=run.batch_group_id)


@transaction.atomic
def abandon(run_id: int, cause: str) -> None:
    """End a run, or else the upload that followed it, in Error after a fault that nobody foresaw."""
    if (run := Run.objects.select_for_update().filter(pk=run_id).first()) is None:
        return
    if not run.finished:
        Run.objects.filter(pk=run.pk).update(finished=True)
        report_error(run, cause)
    attempts.abandon(Upload.objects.filter(batch=run.batch), cause)
