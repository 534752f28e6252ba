"""The steps that deliver each of a batch's files exactly once. Each is recorded before it can have an effect.

| Step    | Means                                              | After a crash                                        |
| NEW     | No whole copy can be on the server                 | Write it                                             |
| SENT    | Its last byte has gone out, under a temporary name | Remove that and write it again. If that fails, ask   |
| WRITTEN | It is whole, and is being renamed                  | Rename it. If it is gone, the rename took place      |

Some collectors take temporary files too, so a whole one that Octavo cannot take back may have arrived. So may anything
that is written under its final name. That is WRITTEN without `seen_at`, and only a person can settle it.
"""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

from django.db.models import Q
from django.utils import timezone

from core.problems import digest
from vouchers.export import formats
from vouchers.export.uploads import risks, servers
from vouchers.export.uploads.risks import UNSURE
from vouchers.models import ExportConfiguration, KeptFile, Upload
from vouchers.transfer import Remote, TransferError

Step = Upload.Step


class Superseded(Exception):
    """A later attempt has taken the upload over, or it has ended."""


def record(upload: Upload, **changes: object) -> None:
    if changes.get("active") is False:
        changes["finished"] = timezone.now()
    if not Upload.objects.filter(pk=upload.pk, attempt=upload.attempt, active=True).update(**changes):
        raise Superseded
    for name, value in changes.items():
        setattr(upload, name, value)
    upload.refresh_from_db(fields=["export_id"])  # its export may have been deleted, and the id used again


class NotCollected(Exception):
    """A file of the same name is in the way."""


def names(upload: Upload) -> list[str]:
    return list(upload.batch.kept_files.values_list("name", flat=True)) or [upload.file_name]


def send(upload: Upload) -> str:
    """Returns once every file has its final name, with any remarks. Raises `TransferError` or `NotCollected`."""
    configuration = ExportConfiguration.objects.filter(batch_group_id=upload.batch_group_id).first()
    if configuration is None:
        raise TransferError("Batch export configuration was not found")
    destination = configuration.destination()
    place = f"{destination.protocol} {destination.server} {configuration.login_name} {destination.directory or ''}"
    has_begun_elsewhere = (upload.step == Step.SENT or upload.files_done) and upload.place != place
    if has_begun_elsewhere and upload.resend and upload.step == Step.NEW:
        record(upload, files_done=0)
    elif has_begun_elsewhere or (upload.step == Step.WRITTEN and upload.seen_at != place):
        raise TransferError(UNSURE)
    record(upload, place=place)
    if upload.step == Step.NEW:
        _stop_if_vouchers_changed(upload)
    # FOLIO's file is made before the login, since a server may hang up on a client that is silent for long.
    with formats.outgoing(upload.batch, configuration) as files, servers.logged_in(configuration) as remote:
        sender = _Sender(upload, remote, configuration.delivery.rename, upload.batch.kept_files.exists())
        sender.send(files)
        return ". ".join(remote.remarks)


def _stop_if_vouchers_changed(upload: Upload) -> None:
    """Retries go on for hours, in which someone may pay a voucher by cheque or cancel it."""
    if (changes := risks.changes(upload.batch)) and digest(changes) != upload.accepted_changes:
        raise TransferError(f"Not sent, because the file is out of date. {risks.in_short(changes)}")


@dataclass
class _Sender:
    upload: Upload
    remote: Remote
    renames: bool
    #: A layout's names may be the same for every batch, so those files never replace one.
    from_a_layout: bool

    def send(self, files: list[tuple[str, BinaryIO]]) -> None:
        upload = self.upload
        if upload.step == Step.WRITTEN:
            self._resume()
            if not self._advance(files):
                return
        elif upload.step == Step.SENT:
            self._take_back()
        _stop_if_vouchers_changed(upload)
        self.remote.enter_directory(create=True)
        for name, _ in files[upload.files_done :]:  # all of them, so that a set is not left half delivered
            self._check_that_free(name)
        while True:
            (self._write_and_rename if self.renames else self._write_directly)(*files[upload.files_done])
            if not self._advance(files):
                return

    def _advance(self, files: list[tuple[str, BinaryIO]]) -> bool:
        """To the next file, if there is one. The last one's delivery is recorded with the upload's end."""
        if has_next := self.upload.files_done + 1 < len(files):
            record(self.upload, files_done=self.upload.files_done + 1, step=Step.NEW, seen_at="", temporary_name="")
        return has_next

    def _write_and_rename(self, name: str, content: BinaryIO) -> None:
        upload = self.upload
        if upload.temporary_name:
            with suppress(TransferError):
                self.remote.remove(upload.temporary_name)
        # Each attempt writes under a new name, in case one that was thought dead is still writing.
        record(
            upload, temporary_name=f"octavo-{upload.pk.hex}-{upload.attempt}{'-next' * bool(upload.files_done)}.part"
        )
        stream = _Watched(content, lambda: record(upload, step=Step.SENT))
        try:
            self.remote.write(upload.temporary_name, stream)  # type: ignore[arg-type]
        except TransferError as error:
            if error.answered:
                record(upload, step=Step.NEW)
            raise (error if stream.was_read else servers.with_advice(error)) from None
        seen_at = upload.place if self._shows(upload.temporary_name) else ""
        record(upload, step=Step.WRITTEN, seen_at=seen_at, file_name=name)
        try:
            self._rename()
        except TransferError as error:
            if error.transient:
                raise
            self._withdraw()
            raise servers.with_advice(error) from None

    def _write_directly(self, name: str, content: BinaryIO) -> None:
        record(self.upload, step=Step.WRITTEN, seen_at="", file_name=name, temporary_name="")
        stream = _Watched(content, lambda: None)
        try:
            self.remote.write(name, stream, replace=not self.from_a_layout)  # type: ignore[arg-type]
        except TransferError as error:
            if error.answered and not stream.was_read:
                record(self.upload, step=Step.NEW)
                raise
            with suppress(TransferError):
                self.remote.remove(name)
            raise TransferError(str(error)) from None  # never transient: a cut transfer is not repeated unasked

    def _rename(self) -> None:
        self.remote.rename(self.upload.temporary_name, self.upload.file_name, replace=not self.from_a_layout)

    def _resume(self) -> None:
        if self._is_still_there():
            _stop_if_vouchers_changed(self.upload)
            self._check_that_free(self.upload.file_name)
            try:
                self._rename()
                return
            except TransferError as error:
                if error.transient:
                    raise
                # The server may only now have carried out the earlier attempt's rename.
                if self._is_still_there():
                    self._withdraw()
                    raise
        self.remote.remarks.append("The last step was cut off. The temporary file is gone, so the rename had happened.")

    def _is_still_there(self) -> bool:
        try:
            return self.remote.exists(self.upload.temporary_name)
        except TransferError as error:
            if error.transient:
                raise
            raise TransferError(UNSURE) from error

    def _take_back(self) -> None:
        try:
            self.remote.remove(self.upload.temporary_name)
        except TransferError as error:
            if not error.answered:
                raise
            record(self.upload, step=Step.WRITTEN, seen_at="")
            raise TransferError(UNSURE) from error
        record(self.upload, step=Step.NEW, temporary_name="")

    def _withdraw(self) -> None:
        """After a refused rename. Only its removal shows that the file has not been taken, and will not be."""
        record(self.upload, seen_at="")  # from here on its absence no longer proves a delivery
        with suppress(TransferError):
            self.remote.remove(self.upload.temporary_name)
            record(self.upload, step=Step.NEW, temporary_name="")

    def _shows(self, name: str) -> bool | None:
        """None if the server will not say, as a write-only drop box does not."""
        try:
            return self.remote.exists(name)
        except TransferError as error:
            if error.transient and not error.answered:
                raise
            return None

    def _check_that_free(self, name: str) -> None:
        if not self.from_a_layout:
            return
        upload, same_name = self.upload, KeptFile.objects.filter(name=name).exclude(batch=self.upload.batch)
        others = Upload.objects.filter(Q(place=upload.place) | Q(batch_group_id=upload.batch_group_id))
        others = others.filter(batch__in=same_name.values("batch"))
        if others.filter(active=True, requested__lt=upload.requested).exists():
            raise NotCollected(f"Waiting for an earlier export, whose file is also called {name}, to be collected")
        if is_there := self._shows(name):
            raise NotCollected(f"Waiting: the last {name} has not been collected, and is not replaced")
        is_blind = is_there is None and not self.remote.can_keep_files
        if is_blind and not upload.resend and others.exclude(step=Step.NEW, files_done=0).exists():
            raise TransferError(f"This server does not show whether the last {name} was collected. {risks.ASK_IF_FREE}")


class _Watched:
    """A stream that says when its last bytes are about to go out."""

    def __init__(self, content: BinaryIO, before_the_end: Callable[[], None]) -> None:
        self.content, self.before_the_end, self.was_read = content, before_the_end, False
        self.left = content.seek(0, io.SEEK_END)
        content.seek(0)

    def read(self, size: int) -> bytes:
        block = self.content.read(size)
        self.left -= len(block)
        if not self.left and (block or not self.was_read):
            self.before_the_end()
        self.was_read = True
        return block
