"""A form for those who may only look: names in place of ids, and lines of text in place of JSON."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.http import HttpRequest
from django.utils.html import format_html_join

from core.admin import references, widgets
from core.admin.lists import ids_in
from core.columns import Day, FreeObject, Money
from core.values import days, money

#: A field's label, and what gives its text for a record.
Shown = tuple[str, Callable[[Any], Any]]


class ReadOnlyFields:
    model: Any
    references: dict[str, Any] = {}
    #: Labels by column, where the model's own is not the word that staff use.
    labels: dict[str, str] = {}

    def locked_fields(self, record: Any) -> list[str]:
        """The columns of this record that even those who may change it can only read."""
        return []

    def sections(self, request: HttpRequest, record: Any) -> list[Any]:
        """The fieldsets, by field name. Override this and not `get_fieldsets`."""
        return list(super().get_fieldsets(request, record))  # type: ignore[misc]

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        sections = self.sections(request, obj)
        if obj is None:
            return sections
        shown = self.worded_fields(request, obj)

        def worded(entry: Any) -> Any:
            if isinstance(entry, list | tuple):
                return tuple(map(worded, entry))
            return shown.get(entry, entry)

        return [(title, options | {"fields": worded(options["fields"])}) for title, options in sections]

    def worded_fields(self, request: HttpRequest, record: Any) -> dict[str, "WordedField"]:
        may_change = self.has_change_permission(request, record)  # type: ignore[attr-defined]
        shown, locked = self.read_only(request, record), self.locked_fields(record)
        return {name: WordedField(name, *shown[name]) for name in shown if name in locked or not may_change}

    def read_only(self, request: HttpRequest, record: Any) -> dict[str, Shown]:
        """Each field that would otherwise be shown as it is stored."""
        shown: dict[str, Shown] = {}
        for column in self.model._meta.fields:
            label = self.labels.get(column.name, column.verbose_name)
            if target := self.references.get(column.name):
                shown[column.name] = label, partial(_names, request, column.name, target)
            elif isinstance(column, Money):
                shown[column.name] = label, partial(_amount, column.name)
            elif isinstance(column, Day):
                shown[column.name] = label, partial(_day, column.name)
            elif isinstance(column, FreeObject):
                shown[column.name] = label, partial(_pairs, column.name)
            elif column.name in self.labels or hasattr(column, "base_field"):
                shown[column.name] = label, partial(_lines, column.name)
        return shown


class WordedField:
    """Stands in a fieldset for a column. Two for one column are equal: Django looks for it among the read-only."""

    def __init__(self, name: str, label: str, text: Callable[[Any], Any]) -> None:
        self.__name__, self.short_description, self.text = name, label, text

    def __call__(self, record: Any) -> Any:
        return self.text(record) or "-"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WordedField) and other.__name__ == self.__name__

    def __hash__(self) -> int:
        return hash(self.__name__)


def _names(request: HttpRequest, column: str, target: Any, record: Any) -> str:
    ids = ids_in(record, column)
    known = references.names(request, target, ids)
    return format_html_join("", "<div>{}</div>", ([known.get(str(pk)) or references.missing(pk)] for pk in ids))


def _amount(column: str, record: Any) -> str:
    amount = getattr(record, column)
    return "" if amount is None else money.shown(amount, getattr(record, "currency_of_amounts", None))


def _day(column: str, record: Any) -> str:
    return days.shown(moment) if (moment := getattr(record, column)) else ""


def _pairs(column: str, record: Any) -> str:
    return widgets.PairsField().prepare_value(getattr(record, column))


def _lines(column: str, record: Any) -> str:
    return "\n".join(map(str, ids_in(record, column)))
