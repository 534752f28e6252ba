"""Ids that name another record, which need not exist: chosen by name, shown by name, and never hidden."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteMixin, AutocompleteSelect
from django.contrib.postgres.fields import ArrayField
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from core.admin.widgets import ListEditor, labelled
from core.columns import is_uuid

MOST_CHOSEN = 200


def may_view(request: HttpRequest, model: Any) -> bool:
    return admin.site.get_model_admin(model).has_view_permission(request)


def admin_url(model: Any, view: str, *args: Any) -> str:
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=args)


def names(request: HttpRequest, model: Any, ids: Iterable[Any]) -> dict[str, str]:
    """A name for each id that exists, in one query. Without the view permission it is like "Fund 1f0c22ab"."""
    found = model.objects.filter(pk__in=[pk for pk in ids if is_uuid(str(pk))])
    if may_view(request, model):
        return {str(record.pk): str(record) for record in found}
    return {
        str(pk): f"{model._meta.verbose_name} {str(pk)[:8]}".capitalize() for pk in found.values_list("pk", flat=True)
    }


def unknown(pk: Any) -> str:
    return f"Not in Octavo ({str(pk)[:8]})"


def missing(pk: Any) -> str:
    return format_html('<span class="o-bad">{}</span>', unknown(pk))


class Chooser(forms.Select):
    """Django's autocomplete box, without its need for a foreign key. A pasted id is taken as it is."""

    media = AutocompleteMixin.media
    i18n_name = "en"

    def __init__(self, request: HttpRequest, model: Any, *, multiple: bool) -> None:
        self.request, self.model, self.allow_multiple_selected = request, model, multiple
        super().__init__(
            {
                "class": "admin-autocomplete",
                "data-ajax--url": admin_url(model, "choices"),
                "data-ajax--delay": 200,
                "data-theme": "admin-autocomplete",
                "data-allow-clear": "true",
                "data-placeholder": "",
            }
        )

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        return data.getlist(name) if self.allow_multiple_selected else data.get(name)

    def value_omitted_from_data(self, data: Any, files: Any, name: str) -> bool:
        return False

    def optgroups(self, name: str, value: list[str], attrs: Any = None) -> Any:
        ids = list(dict.fromkeys(filter(None, value)))
        known = names(self.request, self.model, ids)
        blank = [] if self.allow_multiple_selected else [("", "")]
        self.choices = blank + [(pk, known.get(pk) or unknown(pk)) for pk in ids]
        return super().optgroups(name, value, attrs)


class KeyChooser(AutocompleteSelect):
    """For a foreign key. Django's own fails on a value that is no id, as a mistyped link may give."""

    def optgroups(self, name: str, value: Any, attr: Any = None) -> Any:
        return super().optgroups(name, [pk for pk in value if is_uuid(str(pk))], attr)


class ReferencesField(forms.Field):
    def fit(self, stored: Any) -> None:
        """A very long list is edited as lines of ids, since a chooser would be too slow and too tall."""
        if len(stored or ()) > MOST_CHOSEN:
            self.widget = ListEditor("items")

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(_ids(value)) if isinstance(self.widget, ListEditor) else value

    def to_python(self, value: Any) -> list[Any]:
        return [forms.UUIDField().clean(pk) for pk in _ids(value)]

    def has_changed(self, initial: Any, data: Any) -> bool:
        return set(_ids(initial)) != set(_ids(data))


def _ids(value: Any) -> list[str]:
    return value.split() if isinstance(value, str) else [str(pk) for pk in value or ()]


def form_field(request: HttpRequest, column: Any, model: Any) -> forms.Field:
    multiple = isinstance(column, ArrayField)
    kind = ReferencesField if multiple else forms.UUIDField
    return kind(widget=Chooser(request, model, multiple=multiple), **labelled(column))
