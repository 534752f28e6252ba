from django.contrib.postgres.fields import ArrayField
from django.db import models

from core.columns import FreeObject
from core.models import Record


class Template(Record):
    """The wording of a notice, in Mustache."""

    name = models.TextField(null=True, blank=True)
    description = models.TextField(null=True, blank=True)
    category = models.TextField(null=True, blank=True)
    active = models.BooleanField(null=True, blank=True)
    scope = models.TextField(null=True, blank=True)
    template_resolver = models.TextField()
    output_formats = ArrayField(models.TextField(), default=list, blank=True)
    localized_templates = FreeObject()
    extra = FreeObject(default=dict, editable=False)

    def __str__(self) -> str:
        return self.name or self.description or "Unnamed template"
