"""Delivering a batch's file exactly once.

The file is written under a temporary name, that is recorded, and then it is renamed. After a crash the temporary
file tells what happened: if it is gone, the rename took place, even if accounts payable has collected the file since.
"""

from contextlib import suppress
from datetime import timedelta
from typing import BinaryIO
from uuid import UUID

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from core import jobs
from core.problems import digest
from core.values import days
from vouchers.export import formats
from vouchers.export.status import Status, report, report_error
from vouchers.export.uploads import risks, servers
from vouchers.export.uploads.risks import UNSURE
from vouchers.models import ExportConfiguration, Upload
from vouchers.transfer import Remote, TransferError

#: The pauses after a transient fault, some five hours in all. The next fault ends the export in Error.
BACK_OFF = [timedelta(seconds=seconds) for seconds in (5, 15, 45, 120, 300, 900, 1800, 3600, 3600, 7200)]


class Superseded(Exception):
    """A later attempt has taken the upload over, or it has ended."""


def deliver(upload_id: UUID | str) -> None:
    """One attempt. After a transient fault it queues the next."""
    with suppress(Superseded):
        upload = _begin_attempt(upload_id)
        try:
            remark = _transfer(upload)
        except TransferError as error:
            _after_fault(upload, str(error), transient=error.transient)
            return
        with transaction.atomic():
            _record(upload, step=Upload.Step.DELIVERED, active=False, message=remark)
            report(upload.export_id, status=Status.UPLOADED, message=upload.file_name)


@transaction.atomic
def _after_fault(upload: Upload, cause: str, *, transient: bool) -> None:
    if transient and upload.failures < len(BACK_OFF):
        pause = BACK_OFF[upload.failures]
        _record(upload, failures=upload.failures + 1, message=cause)
        again = days.local(timezone.now() + pause)
        report(upload.export_id, status=Status.GENERATED, message=f"{cause}. Next try at {again:%H:%M:%S}")
        jobs.enqueue("vouchers.upload", upload_id=str(upload.pk), after=pause)
    else:
        _record(upload, active=False, message=cause)
        report_error(upload, cause)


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


def _record(upload: Upload, **changes: object) -> None:
    if changes.get("active") is False:
        changes["finished"] = timezone.now()
    if not Upload.objects.filter(pk=upload.pk, attempt=upload.attempt, active=True).update(**changes):
        raise Superseded
    for name, value in changes.items():
        setattr(upload, name, value)
    upload.refresh_from_db(fields=["export_id"])  # its export may have been deleted, and the id used again


def _transfer(upload: Upload) -> str:
    """Returns once the file has its final name, with a remark if that had to be inferred. Raises TransferError."""
    configuration = ExportConfiguration.objects.filter(batch_group_id=upload.batch_group_id).first()
    if configuration is None:
        raise TransferError("Batch export configuration was not found")
    destination = configuration.destination()
    place = f"{destination.protocol} {destination.server} {configuration.login_name} {destination.directory or ''}"
    if upload.step == Upload.Step.WRITTEN:
        if upload.seen_at != place:
            raise TransferError(UNSURE)
        with servers.logged_in(configuration) as remote:
            return _resume(upload, remote)
    _stop_if_vouchers_changed(upload)
    extension = configuration.format.removeprefix("Application/")
    with formats.render(upload.batch, extension) as content, servers.logged_in(configuration) as remote:
        remote.enter_directory(create=True)
        _write(upload, remote, content)
        seen_at = place if _shows(remote, upload.temporary_name) else ""
        _record(upload, step=Upload.Step.WRITTEN, seen_at=seen_at, file_name=formats.name(upload.batch, extension))
        try:
            remote.rename(upload.temporary_name, upload.file_name)
        except TransferError as error:
            if not error.transient:
                _withdraw(upload, remote, only_rename=True)
            raise
    return ""


def _stop_if_vouchers_changed(upload: Upload) -> None:
    """Retries go on for hours, in which someone may pay a voucher by cheque or cancel it."""
    if (changes := risks.changes(upload.batch)) and digest(changes) != upload.accepted_changes:
        raise TransferError(f"Not sent, because the file is out of date. {risks.in_short(changes)}")


def _resume(upload: Upload, remote: Remote) -> str:
    if _still_there(upload, remote):
        _stop_if_vouchers_changed(upload)
        try:
            remote.rename(upload.temporary_name, upload.file_name)
            return ""
        except TransferError as error:
            if error.transient:
                raise
            # The server may only now have carried out the earlier attempt's rename.
            if _still_there(upload, remote):
                _withdraw(upload, remote, only_rename=False)
                raise
    return "The last step was cut off. The temporary file is gone, so the rename had happened."


def _still_there(upload: Upload, remote: Remote) -> bool:
    try:
        return remote.exists(upload.temporary_name)
    except TransferError as error:
        if error.transient:
            raise
        raise TransferError(UNSURE) from error


def _write(upload: Upload, remote: Remote, content: BinaryIO) -> None:
    if upload.temporary_name:
        with suppress(TransferError):
            remote.remove(upload.temporary_name)
    # Each attempt writes under a new name, in case one that was thought dead is still writing.
    _record(upload, temporary_name=f"octavo-{upload.pk.hex}-{upload.attempt}.part")
    remote.write(upload.temporary_name, content)


def _shows(remote: Remote, name: str) -> bool:
    """Whether the server shows the file. A write-only drop box hides it, and there its absence proves nothing."""
    try:
        return remote.exists(name)
    except TransferError as error:
        if error.transient:
            raise
        return False


def _withdraw(upload: Upload, remote: Remote, *, only_rename: bool) -> None:
    """After a refused rename, start afresh if it is certain that the file has not been renamed and will not be."""
    _record(upload, seen_at="")  # from here on its absence no longer proves a delivery
    with suppress(TransferError):
        try:
            remote.remove(upload.temporary_name)
        except TransferError:
            # Seeing the file is proof enough, unless an earlier attempt's rename may still be carried out.
            if not (only_rename and remote.exists(upload.temporary_name)):
                raise
        _record(upload, step=Upload.Step.NEW)
