"""Staff or a client ask for a file to be uploaded after its run: whether that is safe, and which files need it."""

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from core import actor, jobs
from core.jobs import pause
from core.problems import Problem, Refused
from vouchers.export.status import Status, report
from vouchers.export.uploads.attempts import UNSURE
from vouchers.models import BatchVoucher, BatchVoucherExport, Decision, ExportConfiguration, Run, Upload, Voucher


class Missing(Refused):
    """Something that an upload needs does not exist."""

    def __init__(self, message: str) -> None:
        super().__init__([Problem("", message)])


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
        report(export.pk, status=Status.PENDING, message=None)
        return
    BatchVoucher.objects.select_for_update(no_key=True).get(pk=batch.pk)
    upload = batch.uploads.filter(active=True).first() or _next_upload(export, batch, resend)
    if upload.export_id != export.pk:
        raise Refused.because("This file is being uploaded for another export. Wait until that has ended.")
    jobs.enqueue("vouchers.upload", upload_id=str(upload.pk))


def _next_upload(export: BatchVoucherExport, batch: BatchVoucher, resend: bool) -> Upload:
    group_id = batch.run.batch_group_id if hasattr(batch, "run") else export.batch_group_id
    configuration = ExportConfiguration.objects.filter(batch_group_id=group_id).first()
    if configuration is None:
        raise Missing("The batch group has no export configuration.")
    if configuration.download_only:
        raise Refused.because("The group's configuration has no server address, so its files can only be downloaded.")
    if not hasattr(configuration, "credentials"):
        raise Missing("The export configuration has no credentials.")
    if (risk := why_resend(batch)) and not resend:
        raise Refused.because(f"{risk}. To send it all the same, add ?resend=true.", code="alreadyUploaded")
    # A failed upload is continued from its recorded step. Starting anew could send a second copy, since the rename
    # may have gone through before the connection broke.
    upload = None if risk else batch.uploads.last()
    upload = upload or Upload(batch=batch, batch_group_id=group_id, resend=bool(risk))
    upload.export_id, upload.requested_by = export.pk, actor.current().name
    upload.active, upload.failures, upload.finished = True, 0, None
    upload.save()
    report(export.pk, status=Status.GENERATED, message="Waiting to be uploaded", batch_voucher_id=batch.pk)
    return upload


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
    if batch.uploads.filter(Q(message=UNSURE) | Q(step=Upload.Step.WRITTEN, seen_at=""), active=False).exists():
        return "This file may have arrived already"
    if pause.restored_since(batch.created_date):
        return "This file was restored from a backup, and may have been uploaded after that was made"
    return ""


def batch_of(export: BatchVoucherExport) -> BatchVoucher | None:
    """The batch that was made for an export, even if a client has since overwritten the record."""
    made = BatchVoucher.objects.filter(run__export_id=export.pk).first()
    return made or BatchVoucher.objects.filter(pk=export.batch_voucher_id).first()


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
