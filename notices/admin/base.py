"""What the admins of notices, templates, patrons and loans share."""

import re
from typing import Any

from django import forms
from django.http import HttpRequest

from core.admin import references
from core.admin.forms import RecordForm
from core.admin.records import RecordAdmin
from core.admin.widgets import INPUT
from core.columns import FOLIO_UUID


def named(record: Any, column: str) -> str | None:
    """For a row of a list, whose references have been named."""
    if (pk := getattr(record, column)) is None:
        return None
    return record.reference_names[column].get(str(pk)) or references.missing(pk)


class FedForm(RecordForm):
    given_id = forms.UUIDField(
        label="Id in your library system",
        required=False,
        widget=forms.TextInput(INPUT),
        help_text="Paste it here if notices from that system are to find this record. It cannot be changed later.",
    )

    def clean_given_id(self) -> Any:
        if given := self.cleaned_data["given_id"]:
            if not re.fullmatch(FOLIO_UUID, str(given)):
                raise forms.ValidationError("Enter a UUID of version 1 to 5.")
            if type(self.instance).objects.filter(pk=given).exists():
                raise forms.ValidationError("A record with this id is here already. Search the list for the id.")
        return given


class FedAdmin(RecordAdmin):
    """For records that a library system usually feeds in, and that its notices name by its own ids."""

    form = FedForm

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return super().get_fieldsets(request, obj) + ([] if obj else [("Library system", {"fields": ["given_id"]})])

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if not change and form.cleaned_data["given_id"]:
            obj.pk = form.cleaned_data["given_id"]
        super().save_model(request, obj, form, change)
