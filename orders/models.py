from django.contrib.postgres.fields import ArrayField
from django.db import models

from core.columns import FolioUUID
from core.database.sql import list_index
from core.history.tracking import track
from core.models import Record


class ExportHistory(Record):
    """One file of order lines that was sent to a vendor."""

    export_job_id = FolioUUID("export job", db_index=True)
    export_type = models.TextField("type")
    job_status = models.TextField("status", null=True, blank=True)
    job_name = models.TextField(null=True, blank=True)
    export_method = models.TextField("method", null=True, blank=True)
    export_file_name = models.TextField("file name", null=True, blank=True)
    vendor_id = FolioUUID("vendor id", null=True, blank=True, db_index=True)
    vendor_name = models.TextField("vendor", null=True, blank=True)
    export_date = models.DateTimeField("sent", db_index=True)
    exported_po_line_ids = ArrayField(models.TextField(), verbose_name="order lines", default=list, blank=True)

    class Meta:
        verbose_name, verbose_name_plural = "order export", "order exports"
        indexes = [list_index("exported_po_line_ids", "order_export_lines")]

    def __str__(self) -> str:
        return self.export_file_name or self.job_name or f"{self.export_type} of {self.export_date:%Y-%m-%d}"


track(ExportHistory)
