"""The form of a record: it changes only what the user changed, and notices when someone else was quicker."""

import copy
from datetime import datetime
from typing import Any

from django import forms
from django.contrib.admin.utils import display_for_field
from django.core import signing
from django.db import models
from django.forms.models import model_to_dict
from django.utils.formats import date_format

from core.admin.internals import SelectiveModelForm
from core.columns import Day, Money
from core.problems import digest, shown
from core.values import days, json, money


class FaithfulForm(SelectiveModelForm):
    """An untouched field keeps its stored value, and is not validated again."""

    #: Set by the admin for each request: the rows of the inlines as the user first saw them.
    opened_rows: dict[str, Any] = {}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.stored = {} if self.instance._state.adding else self.values_of(self.instance)
        self.initial.update(self.stored)
        if self.stored and (opened := self._opened()):
            # "Untouched" is judged against the values that the user saw. If a colleague has changed such a field
            # since, it then keeps the colleague's value.
            self.initial.update(self.values_of(_as_it_was(self.instance, opened)))
        for name, field in self.fields.items():
            if hasattr(field, "fit"):
                field.fit(self.initial.get(name))

    def _opened(self) -> Any:
        return self.opened_rows.get(row_key(self.instance))

    def values_of(self, record: Any) -> dict[str, Any]:
        """Each field's value for a record. A form with fields of its own adds them here."""
        return model_to_dict(record, self._meta.fields)

    def untouched(self) -> set[str]:
        bookkeeping = {name for name, field in self.fields.items() if field.widget.is_hidden}
        return (self.stored.keys() & self.fields.keys()) - set(self.changed_data) - bookkeeping

    def exempt_values(self) -> dict[str, object]:
        relations = {name for name, field in self.fields.items() if isinstance(field, forms.ModelChoiceField)}
        return {
            name: getattr(self.instance, name) if name in relations else self.stored[name] for name in self.untouched()
        }


def _as_text(record: Any, column: Any) -> str | None:
    if (value := column.value_from_object(record)) is None:
        return None
    return json.text(value) if isinstance(column, models.JSONField) else column.value_to_string(record)


def _from_text(column: Any, text: str | None) -> Any:
    if text is None:
        return None
    return json.loads(text) if isinstance(column, models.JSONField) else column.to_python(text)


def _editable(record: Any) -> list[Any]:
    return [column for column in record._meta.fields if column.editable]


def _columns(record: Any) -> dict[str, str | None]:
    return {column.name: _as_text(record, column) for column in _editable(record)}


def _as_it_was(record: Any, state: Any) -> Any:
    record = copy.copy(record)
    for column in _editable(record):
        if column.name in state["columns"]:
            setattr(record, column.attname, _from_text(column, state["columns"][column.name]))
    return record


def _readable(record: Any, column: Any) -> str:
    value = getattr(record, column.name, None)
    if isinstance(value, datetime):
        return days.shown(value) if isinstance(column, Day) else date_format(days.local(value), "DATETIME_FORMAT")
    if isinstance(column, Money) and value is not None:
        return money.shown(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return shown(json.text(value) if isinstance(value, dict) else display_for_field(value, column, "empty") or "empty")


def row_key(row: Any) -> str:
    return f"{row._meta.label} {row.pk}"


def _row_state(row: Any) -> dict[str, Any]:
    columns = [column for column in _editable(row) if not column.is_relation]
    filled = [column for column in columns if column.value_from_object(row) not in (None, [])]
    values = [f"{column.verbose_name} {_readable(row, column)}" for column in filled]
    values += [f"saved {row.updated_date:%F %T} UTC"] if hasattr(row, "updated_date") else []
    return {"columns": _columns(row), "words": f"{row._meta.verbose_name}: {', '.join(values)}"}


def sent_state(data: Any, name: str, pk: object) -> Any:
    """The state of a record that its form carried in the hidden field `name`, or None if that was tampered with."""
    try:
        return signing.loads(data.get(name, ""), salt=str(pk))
    except signing.BadSignature:
        return None


class RecordForm(FaithfulForm):
    """Warns once if someone else has changed the record while this form was open.

    `opened` carries the record as the user first saw it. `known` carries the state that the last warning described, so
    that saving again goes through unless there is yet another change.
    """

    opened = forms.CharField(widget=forms.HiddenInput, required=False)
    known = forms.CharField(widget=forms.HiddenInput, required=False)
    #: A digest of the warnings that the user has been shown.
    warned = forms.CharField(widget=forms.HiddenInput, required=False)

    #: Set by the admin for each request: what gives the rows of a record's inlines, and what gives its warnings.
    inline_rows: Any = staticmethod(lambda record: [])
    warnings_of: Any = staticmethod(lambda record: [])

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.conflicts: list[str] = []
        self.as_stored = None if self.instance._state.adding else copy.copy(self.instance)
        if self.instance._state.adding:
            return
        rows = {row_key(row): _row_state(row) for row in self.inline_rows(self.instance)}
        state = {"columns": _columns(self.instance), "rows": rows}
        self.initial["opened"] = signed = signing.dumps(state, salt=str(self.instance.pk), compress=True)
        if opened := self._opened():
            self.conflicts = self._differences(sent_state(self.data, "known", self.instance.pk) or opened, state)
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["known"] = signed

    def _opened(self) -> Any:
        return sent_state(self.data, "opened", self.instance.pk)

    def _differences(self, before: Any, now: Any) -> list[str]:
        then = _as_it_was(self.instance, before)
        changes = [
            f"{column.verbose_name}".capitalize()
            + f" was “{_readable(then, column)}” and is now “{_readable(self.instance, column)}”."
            for column in _editable(then)
            if before["columns"].get(column.name) != now["columns"][column.name]
        ]
        for key, row in (before["rows"] | now["rows"]).items():
            if key not in now["rows"]:
                changes.append(f"No longer there, so no change to it can be saved: {row['words']}.")
            elif key not in before["rows"]:
                changes.append(f"New: {row['words']}.")
            elif row != before["rows"][key]:
                changes.append(f"Changed: {row['words']}. It was {before['rows'][key]['words']}.")
        return changes

    def has_changed(self) -> bool:
        return bool(set(self.changed_data) - {"opened", "known", "warned"})

    def full_clean(self) -> None:
        super().full_clean()
        if self.conflicts:
            who = self.instance.updated_by_username or "Someone"
            self.add_error(None, f"{who} changed this record while you had it open, so nothing was saved.")
            self.add_error(None, forms.ValidationError(self.conflicts))
            self.add_error(None, "Your input is still below. Save again to apply it, or reload to start afresh.")
        if self.is_bound and not self.errors:
            self._warn_once()

    def _warn_once(self) -> None:
        """Of what this save would bring about. Saving again goes through."""
        warnings = self.warnings_of(self.instance)
        had = self.warnings_of(self.as_stored) if warnings and self.as_stored else []
        new = [warning for warning in warnings if warning not in had]
        if new and self.data.get("warned") != digest(new):
            self.add_error(None, forms.ValidationError(new))
            self.add_error(None, "Nothing was saved yet. If this is as you mean it, save again.")
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["warned"] = digest(new)
