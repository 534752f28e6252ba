"""How columns become form fields, for records and their inlines alike."""

import re
from typing import Any

from django import forms
from django.contrib.admin.utils import flatten_fieldsets
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.http import HttpRequest, QueryDict
from unfold.admin import StackedInline, TabularInline
from unfold.forms import PaginationInlineFormSet

from core.actor import permission_name
from core.admin import references, typed, widgets
from core.admin.forms import FaithfulForm, sent_state
from core.admin.reading import ReadOnlyFields
from core.columns import Day, Money
from core.wire import fields


def for_column(column: Any, *, rows: int = 1) -> forms.Field | None:
    """The field for a model's column, or None where Django's own will do."""
    options = widgets.labelled(column)
    match column:
        case ArrayField() if column.base_field.choices:
            return widgets.CheckboxesField(choices=column.base_field.choices, **options)
        case ArrayField():
            return widgets.ListField(fields.for_column(column.base_field), **options)
        case models.JSONField():
            return widgets.PairsField(**options)
        case Day():
            return typed.DayAndTimeField(**options)
        case models.DateTimeField():
            return typed.InstantField(**options)
        case models.TimeField():
            return typed.TimeField(**options)
        case models.IntegerField():
            return typed.WholeNumberField(**options)
        case Money():
            return typed.MoneyField(**options)
        case models.DecimalField():
            return typed.NumberField(**options)
        case models.TextField() if column.name.endswith("currency"):
            return typed.CurrencyField(**options)
        case models.TextField() if not column.choices:
            return widgets.TextField(rows=rows, **options)
    return None


class Fields(ReadOnlyFields):
    #: Help text by column.
    help: dict[str, str] = {}
    #: Text columns that get a box of several lines.
    long_text = ["description", "message", "invoice_note"]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        field: Any
        if target := self.references.get(db_field.name):
            field = references.form_field(request, db_field, target)
        else:
            field = for_column(db_field, rows=3 if db_field.name in self.long_text else 1)
        field = field or super().formfield_for_dbfield(db_field, request, **kwargs)  # type: ignore[misc]
        if field and db_field.name in self.help:
            field.help_text = self.help[db_field.name]
        if field and db_field.name in self.labels:
            field.label = self.labels[db_field.name]
        return field


class _Rows(PaginationInlineFormSet):
    """Drops from the submitted data any row that someone deleted while the page was open. Django would refuse it."""

    data: Any
    sent_with: Any

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.is_bound:
            stored, key = {str(row.pk) for row in self.get_queryset()}, self.model._meta.pk.name
            for number in reversed(range(min(self.initial_form_count(), self.total_form_count()))):
                if self.data.get(f"{self.prefix}-{number}-{key}") not in stored:
                    self._leave_out(number)

    def _leave_out(self, gone: int) -> None:
        data = QueryDict(mutable=True)
        for name, values in self.data.lists():
            row = re.fullmatch(rf"{re.escape(self.prefix)}-([0-9]{{1,9}})-(.*)", name)
            if not row or int(row[1]) < gone:
                data.setlist(name, values)
            elif int(row[1]) > gone:
                data.setlist(f"{self.prefix}-{int(row[1]) - 1}-{row[2]}", values)
        for count in "TOTAL_FORMS", "INITIAL_FORMS":
            data[self.add_prefix(count)] = str(self.management_form.cleaned_data[count] - 1)
        self.data = self.sent_with.POST = data  # nested inlines read the request
        del self.management_form


class _Inline(Fields):
    """Rows that belong to the open record. `owner` is the model whose permissions rule them."""

    form = FaithfulForm
    formset = _Rows
    extra = 0
    owner: Any

    def get_formset(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        if "fields" not in kwargs:
            kwargs["fields"] = flatten_fieldsets(self.sections(request, obj))
        formset = super().get_formset(request, obj, **kwargs)  # type: ignore[misc]
        open_record = request.resolver_match.kwargs.get("object_id", "") if request.resolver_match else ""
        opened = sent_state(request.POST, "opened", open_record.lower())
        formset.form.opened_rows = opened["rows"] if opened else {}
        formset.sent_with = request
        return formset

    def is_locked(self, record: Any) -> bool:
        """`record` is the open record, or for a nested inline the row above."""
        return False

    def _may(self, request: HttpRequest, verb: str) -> bool:
        return request.user.has_perm(permission_name(self.owner, verb))

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self._may(request, "view") or self._may(request, "change")

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        is_new = obj is None or obj._state.adding
        return self._may(request, "add") if is_new else self._may(request, "change") and not self.is_locked(obj)

    def _may_also(self, request: HttpRequest, verb: str) -> bool:
        """Rows that are records themselves, such as voucher lines, need their own add or delete permission as well."""
        return self.owner is not self.model or self._may(request, verb)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj) and self._may_also(request, "add")

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj) and self._may_also(request, "delete")


class RowsInline(_Inline, TabularInline):
    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if field := super().formfield_for_dbfield(db_field, request, **kwargs):
            field.widget.attrs["aria-label"] = field.label  # a cell has only its column's heading
        return field


class CardsInline(_Inline, StackedInline):
    template_before = "admin/octavo/card_errors.html"
