"""Delivering a batch's file exactly once.

The file is written under a temporary name, that is recorded, and then it is renamed. After a crash the temporary
file tells what happened: if it is gone, the rename took place, even if accounts payable has collected the file since.
"""

from contextlib import suppress
from typing import Any

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from vouchers import files, servers
from vouchers.models import ExportConfiguration, Upload
from vouchers.transfer import Remote, TransferError

UNSURE = (
    "The upload was cut off at its last step, and Octavo cannot see whether the file arrived. "
    "Ask accounts payable, and resend it only if it did not"
)


class Superseded(Exception):
    """A later attempt has taken the upload over, or it has ended."""


@transaction.atomic
def begin_attempt(upload_id: Any) -> Upload:
    if not Upload.objects.filter(pk=upload_id, active=True).update(attempt=F("attempt") + 1):
        raise Superseded
    return Upload.objects.get(pk=upload_id)


def record(upload: Upload, **changes: Any) -> None:
    if changes.get("active") is False:
        changes["finished"] = timezone.now()
    if not Upload.objects.filter(pk=upload.pk, attempt=upload.attempt, active=True).update(**changes):
        raise Superseded
    for name, value in changes.items():
        setattr(upload, name, value)
    upload.refresh_from_db(fields=["export_id"])  # its export may have been deleted, and the id used again


def transfer(upload: Upload) -> str:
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
    extension = configuration.format.removeprefix("Application/")
    with files.render(upload.batch, extension) as content, servers.logged_in(configuration) as remote:
        remote.enter_directory(create=True)
        _write(upload, remote, content)
        seen_at = place if _shows(remote, upload.temporary_name) else ""
        record(upload, step=Upload.Step.WRITTEN, seen_at=seen_at, file_name=files.name(upload.batch, extension))
        try:
            remote.rename(upload.temporary_name, upload.file_name)
        except TransferError as error:
            if not error.passing:
                _withdraw(upload, remote, only_rename=True)
            raise
    return ""


def _resume(upload: Upload, remote: Remote) -> str:
    if _still_there(upload, remote):
        try:
            remote.rename(upload.temporary_name, upload.file_name)
            return ""
        except TransferError as error:
            if error.passing:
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
        if error.passing:
            raise
        raise TransferError(UNSURE) from error


def _write(upload: Upload, remote: Remote, content: Any) -> None:
    if upload.temporary_name:
        with suppress(TransferError):
            remote.remove(upload.temporary_name)
    # A name of its own, in case an attempt that was thought dead is still writing.
    record(upload, temporary_name=f"octavo-{upload.pk.hex}-{upload.attempt}.part")
    remote.write(upload.temporary_name, content)


def _shows(remote: Remote, name: str) -> bool:
    """A write-only drop box does not, and there the absence of a file proves nothing."""
    try:
        return remote.exists(name)
    except TransferError as error:
        if error.passing:
            raise
        return False


def _withdraw(upload: Upload, remote: Remote, *, only_rename: bool) -> None:
    """After a refused rename, start afresh if it is certain that the file has not been renamed and will not be."""
    record(upload, seen_at="")  # from here on its absence no longer proves a delivery
    with suppress(TransferError):
        try:
            remote.remove(upload.temporary_name)
        except TransferError:
            # Seeing the file is proof enough, unless an earlier attempt's rename may still be carried out.
            if not (only_rename and remote.exists(upload.temporary_name)):
                raise
        record(upload, step=Upload.Step.NEW)
