"""The only uses of Django's private form and admin methods. tests/core/test_private_names.py fails if they change."""

from typing import Any

from django import forms
from django.contrib.admin import ModelAdmin
from django.contrib.admin.options import InlineModelAdmin
from django.http import HttpRequest


class SelectiveModelForm(forms.ModelForm):
    """A form that can exempt some fields from validation, by the form and by the model alike."""

    def exempt_values(self) -> dict[str, object]:
        """The exempt fields, each with the value that stands for it in `cleaned_data`."""
        return {}

    def _clean_fields(self) -> None:
        super()._clean_fields()  # type: ignore[misc]
        for name, value in self.exempt_values().items():
            self.errors.pop(name, None)
            self.cleaned_data[name] = value

    def _get_validation_exclusions(self) -> set[str]:
        return super()._get_validation_exclusions() | self.exempt_values().keys()  # type: ignore[misc]


def inline_formsets(
    model_admin: ModelAdmin, request: HttpRequest, form: forms.ModelForm, *, change: bool
) -> tuple[list[Any], list[InlineModelAdmin]]:
    """The formsets of a form's inlines, with Unfold's nested ones, and those inlines."""
    return model_admin._create_formsets(request, form.instance, change=change)  # type: ignore[attr-defined]
