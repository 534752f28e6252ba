"""After a restore, whatever had not gone out when the backup was made may have gone out since."""

from collections.abc import Iterator

from django.utils import timezone

from core.models import update_stamp
from vouchers.models import BatchVoucherExport, Credentials, LoginKey, Run, Upload, Voucher
from vouchers.models.groups import DEFAULT_GROUP

WHEN_NEW = {"vouchers_batchgroup": f"id = '{DEFAULT_GROUP}'"}
ENCRYPTED = [(Credentials, "encrypted_password"), (LoginKey, "encrypted_private_key")]

HELD = "Restored from a backup, and may have been exported after that was made"
ENDED = "Unfinished in the backup that was restored. Ask accounts payable what has arrived before you send it again"


def after_restore() -> Iterator[str]:
    # Even one that is cancelled or not for export: after the backup, staff may have changed that and exported it.
    Voucher.objects.put_on_hold(HELD)
    waiting = Voucher.objects.waiting().count()
    yield f"Vouchers held until staff clear them, since they may have gone out after the backup: {waiting}."

    runs, uploads = Run.objects.filter(finished=False), Upload.objects.filter(active=True)
    unfinished = {*runs.values_list("export_id", flat=True), *uploads.values_list("export_id", flat=True)}
    runs.update(finished=True)
    uploads.update(active=False, finished=timezone.now(), message=ENDED)
    exports = BatchVoucherExport.objects.filter(pk__in=unfinished)
    ended = exports.update(status=BatchVoucherExport.Status.ERROR, message=ENDED, **update_stamp())
    yield f"Unfinished exports ended in Error: {ended}."
