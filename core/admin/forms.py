"""The form of a record: it changes only what the user changed, and notices when someone else was quicker."""

import copy
from typing import Any

from django import forms
from django.contrib.admin.utils import display_for_field
from django.core import signing
from django.db import models
from django.forms.models import model_to_dict

from core.problems import Problem, shown
from core.wire import json


class FaithfulForm(forms.ModelForm):
    """An untouched field keeps its stored value, and is not validated again."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.stored = {} if self.instance._state.adding else self.values_of(self.instance)
        self.initial |= self.stored
        for name, field in self.fields.items():
            if hasattr(field, "fit"):
                field.fit(self.initial.get(name))

    def values_of(self, record: Any) -> dict[str, Any]:
        """Each field's value for a record. A form with fields of its own adds them here."""
        return model_to_dict(record, self._meta.fields)

    def untouched(self) -> set[str]:
        bookkeeping = {name for name, field in self.fields.items() if field.widget.is_hidden}
        return (self.stored.keys() & self.fields.keys()) - set(self.changed_data) - bookkeeping

    def _clean_fields(self) -> None:
        super()._clean_fields()  # type: ignore[misc]
        for name in self.untouched():
            self.errors.pop(name, None)
            is_relation = isinstance(self.fields[name], forms.ModelChoiceField)
            self.cleaned_data[name] = getattr(self.instance, name) if is_relation else self.stored[name]

    def _get_validation_exclusions(self) -> set[str]:
        return super()._get_validation_exclusions() | self.untouched()  # type: ignore[misc]


def _as_text(record: Any, column: Any) -> str | None:
    if (value := column.value_from_object(record)) is None:
        return None
    return json.text(value) if isinstance(column, models.JSONField) else column.value_to_string(record)


def _from_text(column: Any, text: str | None) -> Any:
    if text is None:
        return None
    return json.loads(text) if isinstance(column, models.JSONField) else column.to_python(text)


def _readable(record: Any, column: Any) -> str:
    value = getattr(record, column.name, None)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return shown(json.text(value) if isinstance(value, dict) else display_for_field(value, column, "empty") or "empty")


def describe(record: Any) -> str:
    columns = [column for column in record._meta.fields if column.editable and not column.is_relation]
    filled = [column for column in columns if column.value_from_object(record) not in (None, [])]
    values = ", ".join(f"{column.verbose_name} {_readable(record, column)}" for column in filled)
    return f"{record._meta.verbose_name}: {values}"


class RecordForm(FaithfulForm):
    """`opened` is the record as the user first saw it, and `known` is the latest state that they have been told of."""

    opened = forms.CharField(widget=forms.HiddenInput, required=False)
    known = forms.CharField(widget=forms.HiddenInput, required=False)

    #: Set by the admin for each request: the rows of its inlines in words, and what the database refused.
    inline_rows: Any = staticmethod(lambda record: [])
    refused: list[Problem] = []

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.conflicts: list[str] = []
        if self.instance._state.adding:
            return
        self.columns = [column for column in self.instance._meta.fields if column.editable]
        state = {
            "columns": {column.name: _as_text(self.instance, column) for column in self.columns},
            "rows": self.inline_rows(self.instance),
        }
        self.initial["opened"] = signed = signing.dumps(state, salt=str(self.instance.pk), compress=True)
        if opened := self._sent("opened"):
            # What the user left alone is judged by what they saw, so it keeps the other person's change.
            self.initial |= self.values_of(self._as_it_was(opened))
            self.conflicts = self._differences(self._sent("known") or opened, state)
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["known"] = signed  # type: ignore[index]

    def _sent(self, name: str) -> Any:
        try:
            return signing.loads(self.data.get(name, ""), salt=str(self.instance.pk))
        except signing.BadSignature:
            return None

    def _as_it_was(self, state: Any) -> Any:
        record = copy.copy(self.instance)
        for column in self.columns:
            if column.name in state["columns"]:
                setattr(record, column.attname, _from_text(column, state["columns"][column.name]))
        return record

    def _differences(self, before: Any, now: Any) -> list[str]:
        then = self._as_it_was(before)
        changes = [
            f"{column.verbose_name}".capitalize()
            + f" was “{_readable(then, column)}” and is now “{_readable(self.instance, column)}”."
            for column in self.columns
            if before["columns"].get(column.name) != now["columns"][column.name]
        ]
        changes += [f"No longer there: {row}." for row in before["rows"] if row not in now["rows"]]
        return changes + [f"New or changed: {row}." for row in now["rows"] if row not in before["rows"]]

    def has_changed(self) -> bool:
        return bool(set(self.changed_data) - {"opened", "known"})

    def _post_clean(self) -> None:
        if self.conflicts:
            who = self.instance.updated_by_username or "Someone"
            self.add_error(None, f"{who} changed this record while you had it open, so nothing was saved.")
            self.add_error(None, forms.ValidationError(self.conflicts))
            self.add_error(None, "Your input is still below. Save again to apply it, or reload to start afresh.")
        for problem in self.refused:
            message = problem.message[:1].upper() + problem.message[1:]
            self.add_error(problem.key if problem.key in self.fields else None, message)
        super()._post_clean()  # type: ignore[misc]
