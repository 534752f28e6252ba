import uuid

from django.db import models

from core.models import Record
from core.problems import Refused
from vouchers.models.configurations import ExportConfiguration
from vouchers.models.exports import BatchVoucherExport

DEFAULT_GROUP = uuid.UUID("2a2cb998-1437-41d1-88ad-01930aaeadd5")


class BatchGroup(Record):
    """Vouchers that go to one accounts payable office, in one file."""

    name = models.TextField()
    description = models.TextField(null=True, blank=True)

    def __str__(self) -> str:
        return self.name

    @property
    def configuration(self) -> ExportConfiguration | None:
        return ExportConfiguration.objects.filter(batch_group_id=self.pk).first()

    def check_delete(self) -> None:
        if self.configuration or BatchVoucherExport.objects.filter(batch_group_id=self.pk).exists():
            raise Refused.because(
                "constraint violation: still used by a configuration or an export", key="id", code="inUse"
            )
