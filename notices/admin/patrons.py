from contextlib import suppress
from typing import Any

from django import forms
from django.contrib import admin
from django.db import models
from unfold.admin import StackedInline
from unfold.widgets import UnfoldAdminTextareaWidget, UnfoldAdminTextInputWidget

from core.admin.records import RecordAdmin
from core.columns import FreeObject
from core.problems import Refused
from core.wire import fields, json
from notices.models import Address, Context, Recipient


class AddressInline(StackedInline):
    """Whoever may see or change a recipient may do so to its addresses."""

    model, extra = Address, 0
    formfield_overrides = {models.TextField: {"widget": UnfoldAdminTextInputWidget}}

    def has_view_permission(self, request: Any, obj: Any = None) -> bool:
        return True

    def has_change_permission(self, request: Any, obj: Any = None) -> bool:
        return request.user.has_perm("notices.change_recipient" if obj else "notices.add_recipient")

    has_add_permission = has_delete_permission = has_change_permission


@admin.register(Recipient)
class RecipientAdmin(RecordAdmin):
    list_display = ["__str__", "barcode", "email"]
    inlines = [AddressInline]


class TokensField(forms.CharField):
    """A JSON object by the API's rules. Django's own field takes any JSON, and fails on an exact number."""

    def __init__(self, *, encoder: Any, decoder: Any, **kwargs: Any) -> None:
        super().__init__(**kwargs)

    def prepare_value(self, value: Any) -> Any:
        return json.text(value) if isinstance(value, dict) else value

    def to_python(self, value: Any) -> Any:
        if not (text := super().to_python(value)):
            return None
        with suppress(json.BadJSON, Refused):
            if isinstance(tokens := json.loads(text), dict):
                return fields.storable(tokens)
        raise forms.ValidationError('Enter a JSON object, such as {"title": "Emma"}.')


@admin.register(Context)
class ContextAdmin(RecordAdmin):
    list_display = ["__str__", "closed", "request_status", "item_status"]
    formfield_overrides = {FreeObject: {"form_class": TokensField, "widget": UnfoldAdminTextareaWidget}}
