import uuid

from django.contrib.postgres.fields import ArrayField
from django.db import models

from core.cql.sql import text_index
from core.models import Record


class FinanceRecord(Record):
    # The finance schemas take a UUID of any version.
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.TextField()
    code = models.TextField()

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"


class Ledger(FinanceRecord):
    description = models.TextField(null=True, blank=True)
    ledger_status = models.TextField("status", null=True, blank=True)
    period_start = models.DateTimeField(null=True, blank=True)
    period_end = models.DateTimeField(null=True, blank=True)
    fiscal_years = ArrayField(models.UUIDField(), default=list, blank=True)

    class Meta:
        indexes = [text_index("code", "ledger_code"), text_index("name", "ledger_name")]
