from django.db import models

from core.columns import FolioUUID
from core.models import Record
from core.values import days

#: The permission to start an export, and to upload its file.
RUN = "vouchers.run_batchvoucherexport"
#: The permission to let a held or an exported voucher go.
RELEASE = "vouchers.release_voucher"


class BatchVoucherExport(Record):
    class Status(models.TextChoices):
        PENDING = "Pending"
        GENERATED = "Generated"
        UPLOADED = "Uploaded"
        ERROR = "Error"

    status = models.TextField(choices=Status, default=Status.PENDING.value)
    message = models.TextField(null=True, blank=True)
    batch_group_id = FolioUUID("batch group")
    start = models.DateTimeField("from")
    end = models.DateTimeField("to")
    batch_voucher_id = FolioUUID("file", null=True, blank=True, db_index=True)

    class Meta:
        verbose_name = "voucher export"
        permissions = [("run_batchvoucherexport", "Can run and upload voucher export")]
        indexes = [models.Index(fields=["batch_group_id", "end", "start"], name="voucher_export_group")]

    def __str__(self) -> str:
        return f"Export of {days.local(self.start).date()} to {days.local(self.end).date()}"
