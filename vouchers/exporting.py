"""An export from its request to its end: Pending, Generated, then Uploaded or Error."""

import uuid
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, Min, OuterRef, Q, QuerySet
from django.utils import timezone

from core import actor, days, jobs
from core.alerts import tell_operators
from core.backup import pause
from core.models import update_stamp
from core.problems import Problem, Refused, refusal
from vouchers import batching, selection, uploading
from vouchers.models import (
    BatchGroup,
    BatchVoucher,
    BatchVoucherExport,
    Decision,
    ExportConfiguration,
    Run,
    Schedule,
    Upload,
    Voucher,
)
from vouchers.transfer import TransferError

Status = BatchVoucherExport.Status
#: The pauses after a passing fault, some five hours in all. The next fault ends the export in Error.
BACK_OFF = [timedelta(seconds=seconds) for seconds in (5, 15, 45, 120, 300, 900, 1800, 3600, 3600, 7200)]


class Missing(Refused):
    """Something that an upload needs does not exist."""

    def __init__(self, message: str) -> None:
        super().__init__([Problem("", message)])


def default_days(group: BatchGroup) -> tuple[date, date]:
    """From the group's "export from" date, or else its oldest waiting voucher, until today."""
    today = timezone.localdate()
    start = Schedule.objects.filter(pk=group.pk).values_list("export_from", flat=True).first()
    start = (
        start or Voucher.objects.filter(selection.WAITING, batch_group=group).aggregate(at=Min("voucher_date"))["at"]
    )
    return min(max(days.local(start).date(), date(1900, 1, 1)), today) if start else today, today


@transaction.atomic
def start(group_id: Any, since: datetime, until: datetime, **options: Any) -> Run:
    export = BatchVoucherExport.objects.create(batch_group_id=group_id, start=since, end=until)
    return queue(export, **options)


def queue(export: BatchVoucherExport, *, slot: datetime | None = None, after: timedelta | None = None) -> Run:
    # A client may use the id of a deleted export again. The work of that one is none of this one's.
    former_id = uuid.uuid4()
    Run.objects.filter(export_id=export.pk).update(export_id=former_id)
    Upload.objects.filter(export_id=export.pk).update(export_id=former_id)
    run = Run.objects.create(
        export_id=export.pk, batch_group_id=export.batch_group_id, start=export.start, end=export.end, slot=slot
    )
    jobs.enqueue("vouchers.run_export", run_id=run.pk, after=after)
    return run


def _report(export_id: Any, **changes: Any) -> bool:
    return bool(BatchVoucherExport.objects.filter(pk=export_id).update(**changes, **update_stamp()))


def _fail(work: Run | Upload, message: str) -> None:
    text = f"{message}\n\n"
    if _report(work.export_id, status=Status.ERROR, message=message):
        text += f"Open export {work.export_id} under Voucher exports in the admin to try again."
    elif work.batch_id:
        text += f"The export has been deleted. Its file is {work.batch_id} under Voucher files in the admin."
    group = BatchGroup.objects.filter(pk=work.batch_group_id).first() or work.batch_group_id
    transaction.on_commit(lambda: tell_operators(f"The voucher export of {group} failed", text))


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
    run.batch, held = batching.make_batch(run)
    run.save()
    held_back = f"; {held} held back" if held else ""
    if run.batch is None:
        _report(run.export_id, status=Status.GENERATED, message=f"Nothing to send{held_back}")
        return None
    message = f"Batch voucher was generated{held_back}"
    _report(
        run.export_id, status=Status.GENERATED, message=message, batch_voucher_id=run.batch.pk, start=run.batch.start
    )
    configuration = ExportConfiguration.objects.filter(batch_group_id=run.batch_group_id).first()
    if configuration and configuration.download_only:
        return None
    return Upload.objects.create(batch=run.batch, export_id=run.export_id, batch_group_id=run.batch_group_id)


def deliver(upload_id: Any) -> None:
    """One attempt. After a passing fault it queues the next."""
    with suppress(uploading.Superseded):
        upload = uploading.begin_attempt(upload_id)
        try:
            remark = uploading.transfer(upload)
        except TransferError as error:
            _after_fault(upload, str(error), passing=error.passing)
            return
        with transaction.atomic():
            uploading.record(upload, step=Upload.Step.DELIVERED, active=False, message=remark)
            _report(upload.export_id, status=Status.UPLOADED, message=upload.file_name)


@transaction.atomic
def _after_fault(upload: Upload, cause: str, *, passing: bool) -> None:
    if passing and upload.failures < len(BACK_OFF):
        pause = BACK_OFF[upload.failures]
        uploading.record(upload, failures=upload.failures + 1, message=cause)
        again = days.local(timezone.now() + pause)
        _report(upload.export_id, status=Status.GENERATED, message=f"{cause}. Next try at {again:%H:%M:%S}")
        jobs.enqueue("vouchers.upload", upload_id=str(upload.pk), after=pause)
    else:
        uploading.record(upload, active=False, message=cause)
        _fail(upload, cause)


@transaction.atomic
def abandon(cause: str, *, run_id: int | None = None, upload_id: Any = None) -> None:
    """End a run or an upload in Error after a fault that nobody foresaw. What it had recorded stays."""
    run = Run.objects.select_for_update().filter(pk=run_id).first() if run_id else None
    if run and not run.finished:
        Run.objects.filter(pk=run.pk).update(finished=True)
        _fail(run, cause)
    uploads = Upload.objects.filter(batch=run.batch) if run else Upload.objects.filter(pk=upload_id)
    for upload in uploads.filter(active=True).select_for_update():
        _after_fault(upload, cause, passing=False)


def batch_of(export: BatchVoucherExport) -> BatchVoucher | None:
    """The batch that was made for an export, even if a client has since overwritten the record."""
    made = BatchVoucher.objects.filter(run__export_id=export.pk).first()
    return made or BatchVoucher.objects.filter(pk=export.batch_voucher_id).first()


def why_resend(batch: BatchVoucher) -> str:
    """Why sending this file could pay someone twice. Empty if it cannot."""
    uploaded = BatchVoucherExport.objects.filter(batch_voucher_id=batch.pk, status=Status.UPLOADED)
    if uploaded.exists() or batch.uploads.filter(step=Upload.Step.DELIVERED).exists():
        return "This file has been uploaded already"
    if Decision.objects.filter(batch_voucher_id=batch.pk, kind=Decision.Kind.RELEASED).exists():
        return "This file holds vouchers that were released for another export"
    twins = Voucher.objects.filter(voucher_number=OuterRef("voucher_number"), amount=OuterRef("amount"))
    untied = batch.batched_vouchers.filter(Exists(twins.exclude(batch_voucher_id=batch.pk)))
    if not hasattr(batch, "run") and untied.exists():
        return "This file was made elsewhere, and holds vouchers that can also be exported from here"
    if batch.uploads.filter(
        Q(message=uploading.UNSURE) | Q(step=Upload.Step.WRITTEN, seen_at=""), active=False
    ).exists():
        return "This file may have arrived already"
    if pause.restored_since(batch.created_date):
        return "This file was restored from a backup, and may have been uploaded after that was made"
    return ""


@transaction.atomic
def upload_again(export: BatchVoucherExport, *, resend: bool = False) -> None:
    """Queue the stored file, which is never made anew. An export that failed before it had one is run again."""
    try:
        export = BatchVoucherExport.objects.select_for_update().get(pk=export.pk)
    except BatchVoucherExport.DoesNotExist:
        raise Missing("This export has been deleted.") from None
    run = Run.objects.filter(export_id=export.pk).first()
    if run and not run.finished:
        jobs.enqueue("vouchers.run_export", run_id=run.pk)  # in case its job is lost; a second one does no harm
        return
    if (batch := batch_of(export)) is None:
        if not run or export.status != Status.ERROR:
            raise Missing("This export has no batch voucher.")
        Run.objects.filter(pk=run.pk).update(finished=False)
        jobs.enqueue("vouchers.run_export", run_id=run.pk)
        _report(export.pk, status=Status.PENDING, message=None)
        return
    BatchVoucher.objects.select_for_update(no_key=True).get(pk=batch.pk)
    upload = batch.uploads.filter(active=True).first() or _next_upload(export, batch, resend)
    if upload.export_id != export.pk:
        raise refusal("This file is being uploaded for another export. Wait until that has ended.")
    jobs.enqueue("vouchers.upload", upload_id=str(upload.pk))


def undelivered() -> QuerySet[BatchVoucher]:
    """Files that were to be uploaded and whose upload has failed."""
    uploads = Upload.objects.filter(batch=OuterRef("pk"))
    ended_well = Q(step=Upload.Step.DELIVERED) | Q(active=True)
    holds_vouchers = Exists(Voucher.objects.filter(batch_voucher_id=OuterRef("pk")))
    return BatchVoucher.objects.filter(Exists(uploads), ~Exists(uploads.filter(ended_well)), holds_vouchers)


def orphaned() -> QuerySet[BatchVoucher]:
    """Files made here whose export has been deleted."""
    named = BatchVoucherExport.objects.filter(Q(batch_voucher_id=OuterRef("pk")) | Q(pk=OuterRef("run__export_id")))
    return BatchVoucher.objects.filter(~Exists(named), run__isnull=False)


def export_for(batch: BatchVoucher) -> BatchVoucherExport:
    """A new record for an orphaned file, through which it can be uploaded."""
    delivered = batch.uploads.filter(step=Upload.Step.DELIVERED).last()
    return BatchVoucherExport.objects.create(
        batch_group_id=batch.run.batch_group_id,
        start=batch.start,
        end=batch.end,
        batch_voucher_id=batch.pk,
        status=Status.UPLOADED if delivered else Status.GENERATED,
        message=delivered.file_name if delivered else "Not uploaded yet",
    )


def _next_upload(export: BatchVoucherExport, batch: BatchVoucher, resend: bool) -> Upload:
    group_id = batch.run.batch_group_id if hasattr(batch, "run") else export.batch_group_id
    configuration = ExportConfiguration.objects.filter(batch_group_id=group_id).first()
    if configuration is None:
        raise Missing("The batch group has no export configuration.")
    if configuration.download_only:
        raise refusal("The group's configuration has no server address, so its files can only be downloaded.")
    if not hasattr(configuration, "credentials"):
        raise Missing("The export configuration has no credentials.")
    if (risk := why_resend(batch)) and not resend:
        raise refusal(f"{risk}. To send it all the same, add ?resend=true.", code="alreadyUploaded")
    # An upload that failed goes on from its recorded step, since its rename may have happened.
    upload = None if risk else batch.uploads.last()
    upload = upload or Upload(batch=batch, batch_group_id=group_id, resend=bool(risk))
    upload.export_id, upload.requested_by = export.pk, actor.current().name
    upload.active, upload.failures, upload.finished = True, 0, None
    upload.save()
    _report(export.pk, status=Status.GENERATED, message="Waiting to be uploaded", batch_voucher_id=batch.pk)
    return upload
