"""Trying to deliver a batch's files, again and again if need be, and saying how it went. `sending` takes the steps."""

from contextlib import suppress
from datetime import timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from core import jobs
from core.values import days
from vouchers.export.status import Status, report, report_error
from vouchers.export.uploads import sending
from vouchers.export.uploads.risks import LEFT_THERE, UNSURE
from vouchers.export.uploads.sending import Superseded, record
from vouchers.models import Upload
from vouchers.transfer import TransferError

#: The pauses after a transient fault, some five hours in all. The next fault ends the export in Error.
BACK_OFF = [timedelta(seconds=seconds) for seconds in (5, 15, 45, 120, 300, 900, 1800, 3600, 3600, 7200)]
#: For an earlier file of the same name to be collected. It outlasts a long weekend.
LONGEST_WAIT = timedelta(days=4)


def deliver(upload_id: UUID | str) -> None:
    """One attempt. After a transient fault it queues the next."""
    with suppress(Superseded):
        upload = _begin_attempt(upload_id)
        try:
            remark = sending.send(upload)
        except sending.NotCollected as reason:
            _wait(upload, str(reason))
            return
        except TransferError as error:
            _after_fault(upload, str(error), transient=error.transient)
            return
        with transaction.atomic():
            record(upload, step=Upload.Step.DELIVERED, active=False, message=remark)
            report(upload.export_id, status=Status.UPLOADED, message=", ".join(sending.names(upload)))


@transaction.atomic
def _after_fault(upload: Upload, cause: str, *, transient: bool) -> None:
    if transient and upload.failures < len(BACK_OFF):
        _try_again(upload, cause, BACK_OFF[upload.failures], failures=upload.failures + 1)
        return
    if upload.step == Upload.Step.WRITTEN and not upload.seen_at and cause != UNSURE:
        cause = f"{cause}. {LEFT_THERE}"
    if upload.files_done:
        cause = f"{upload.files_done} of its files have arrived, and the next has not. {cause}"
    record(upload, active=False, message=cause)
    report_error(upload, cause)


@transaction.atomic
def _wait(upload: Upload, reason: str) -> None:
    if timezone.now() - upload.requested > LONGEST_WAIT:
        _after_fault(upload, f"{reason}. Octavo has stopped after {LONGEST_WAIT.days} days", transient=False)
    else:
        _try_again(upload, reason, BACK_OFF[min(upload.waits, 4)], waits=upload.waits + 1)


def _try_again(upload: Upload, cause: str, pause: timedelta, **counted: int) -> None:
    record(upload, message=cause, **counted)
    again = days.local(timezone.now() + pause)
    report(upload.export_id, status=Status.GENERATED, message=f"{cause}. Next try at {again:%H:%M:%S}")
    jobs.enqueue("vouchers.upload", upload_id=str(upload.pk), after=pause)


@transaction.atomic
def abandon(uploads: QuerySet[Upload], cause: str) -> None:
    """End in Error after a fault that nobody foresaw. The step that each had reached stays on record."""
    for upload in uploads.filter(active=True).select_for_update():
        _after_fault(upload, cause, transient=False)


@transaction.atomic
def _begin_attempt(upload_id: UUID | str) -> Upload:
    if not Upload.objects.filter(pk=upload_id, active=True).update(attempt=F("attempt") + 1):
        raise Superseded
    return Upload.objects.get(pk=upload_id)
