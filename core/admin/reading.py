"""A form for those who may only look: names in place of ids, and lines of text in place of JSON."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.html import format_html_join

from core.admin import references, widgets
from core.admin.lists import ids_in
from core.columns import FreeObject

#: A field's label, and what gives its text for a record.
Shown = tuple[str, Callable[[Any], Any]]


class ReadOnlyFields:
    model: Any
    references: dict[str, Any] = {}
    #: Labels by column, where the model's own is not the word that staff use.
    labels: dict[str, str] = {}

    def sections(self, request: HttpRequest, record: Any) -> list[Any]:
        """The fieldsets, by field name. Override this and not `get_fieldsets`."""
        return list(super().get_fieldsets(request, record))  # type: ignore[misc]

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        sections = self.sections(request, obj)
        if obj is None or self.has_change_permission(request, obj):  # type: ignore[attr-defined]
            return sections
        shown = self.read_only(request, obj)

        def worded(entry: Any) -> Any:
            if isinstance(entry, list | tuple):
                return tuple(map(worded, entry))
            return _field(entry, *shown[entry]) if entry in shown else entry

        return [(title, options | {"fields": worded(options["fields"])}) for title, options in sections]

    def read_only(self, request: HttpRequest, record: Any) -> dict[str, Shown]:
        """Each field that would otherwise be shown as it is stored."""
        shown: dict[str, Shown] = {}
        for column in self.model._meta.fields:
            label = self.labels.get(column.name, column.verbose_name)
            if target := self.references.get(column.name):
                shown[column.name] = label, partial(_names, request, column.name, target)
            elif isinstance(column, FreeObject):
                shown[column.name] = label, partial(_pairs, column.name)
            elif column.name in self.labels or hasattr(column, "base_field"):
                shown[column.name] = label, partial(_lines, column.name)
        return shown


def _field(name: str, label: str, text: Callable[[Any], Any]) -> Callable[[Any], Any]:
    @admin.display(description=label)
    def field(record: Any) -> Any:
        return text(record) or "-"

    field.__name__ = name
    return field


def _names(request: HttpRequest, column: str, target: Any, record: Any) -> str:
    ids = ids_in(record, column)
    known = references.names(request, target, ids)
    return format_html_join("", "<div>{}</div>", ([known.get(str(pk)) or references.missing(pk)] for pk in ids))


def _pairs(column: str, record: Any) -> str:
    return widgets.PairsField().prepare_value(getattr(record, column))


def _lines(column: str, record: Any) -> str:
    return "\n".join(map(str, ids_in(record, column)))
