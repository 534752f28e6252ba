"""What the admins of notices, templates, patrons and loans share."""

import re
from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.html import format_html

from core.admin import references
from core.admin.forms import RecordForm
from core.admin.records import METADATA, RecordAdmin
from core.admin.widgets import INPUT
from core.columns import FOLIO_UUID, FreeObject
from notices.rendering import tokens


class WordedAdmin(RecordAdmin):
    """Labels in library language, and names in place of ids and JSON for those who may only look."""

    labels: dict[str, str] = {}

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and db_field.name in self.labels:
            field.label = self.labels[db_field.name]
        return field

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.arranged(request, obj, list(self.fieldsets or ()))

    def arranged(self, request: HttpRequest, record: Any, fieldsets: list[Any]) -> list[Any]:
        if record is None:
            return fieldsets
        shown = {} if self.has_change_permission(request, record) else self.read_only(request, record)
        fixed = {name: _fixed(name, *shown[name]) for name in shown}
        return [
            (title, options | {"fields": [fixed.get(name, name) for name in options["fields"]]})
            for title, options in [*fieldsets, ("Record", {"fields": METADATA, "classes": ["collapse"]})]
        ]

    def read_only(self, request: HttpRequest, record: Any) -> dict[str, tuple[str, Any]]:
        """The label and text of each field that would otherwise be shown as it is stored."""
        if not hasattr(record, "reference_names"):
            self.name_references(request, [record])
        texts: dict[str, Any] = {name: self.named(record, name) for name in self.references}
        for column in self.opts.fields:
            if isinstance(column, FreeObject):
                pairs = (getattr(record, column.name) or {}).items()
                texts[column.name] = "\n".join(f"{name}: {tokens.text(value)}" for name, value in pairs)
        return {
            name: (self.labels.get(name) or str(self.opts.get_field(name).verbose_name), text)
            for name, text in texts.items()
        }

    def named(self, record: Any, column: str) -> str | None:
        if (pk := getattr(record, column)) is None:
            return None
        return record.reference_names[column].get(str(pk)) or missing(pk)


def missing(pk: Any) -> str:
    return format_html('<span class="o-bad">{}</span>', references.unknown(pk))


def _fixed(name: str, label: str, text: Any) -> Callable[[Any], Any]:
    @admin.display(description=label)
    def field(record: Any) -> Any:
        return text or "-"

    field.__name__ = name
    return field


class FedForm(RecordForm):
    given_id = forms.UUIDField(
        label="Id in your library system",
        required=False,
        widget=forms.TextInput(INPUT),
        help_text="Paste it here if notices from that system are to find this record. It cannot be changed later.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            if isinstance(field.widget, forms.Textarea):
                # With Unfold's own template, a browser drops a leading line break.
                field.widget.template_name = forms.Textarea.template_name

    def clean_given_id(self) -> Any:
        if given := self.cleaned_data["given_id"]:
            if not re.fullmatch(FOLIO_UUID, str(given)):
                raise forms.ValidationError("Enter a UUID of version 1 to 5.")
            if type(self.instance).objects.filter(pk=given).exists():
                raise forms.ValidationError("A record with this id is here already. Search the list for the id.")
        return given


class FedAdmin(WordedAdmin):
    """For records that a library system usually feeds in, and that its notices name by its own ids."""

    form = FedForm

    def arranged(self, request: HttpRequest, record: Any, fieldsets: list[Any]) -> list[Any]:
        given_id = [] if record else [("Library system", {"fields": ["given_id"]})]
        return super().arranged(request, record, fieldsets + given_id)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if not change and form.cleaned_data["given_id"]:
            obj.pk = form.cleaned_data["given_id"]
        super().save_model(request, obj, form, change)
