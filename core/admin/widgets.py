"""Form fields whose `has_changed` is true only if the user changed something.

A browser cannot show all that a record may hold (milliseconds, a lone carriage return, the second 01:30 of an autumn
night), so each field compares what came back with what it sent, and never with the stored value.
"""

import re
from typing import Any

from django import forms
from unfold import widgets

from core.problems import Refused
from core.values import json
from core.wire import fields

INPUT = {"class": " ".join(widgets.INPUT_CLASSES)}
LINE_END = re.compile(r"\r\n?")


class TextField(forms.CharField):
    def __init__(self, *, rows: int = 1, **kwargs: Any) -> None:
        box = forms.TextInput(INPUT) if rows == 1 else widgets.UnfoldAdminTextareaWidget({"rows": rows})
        defaults: dict[str, Any] = {"widget": box, "empty_value": None}
        super().__init__(**defaults | kwargs)

    def fit(self, stored: Any) -> None:
        """A one-line box would drop the line breaks of this value, and Unfold's larger box a leading one."""
        if re.search("[\r\n]", str(stored)):
            if isinstance(self.widget, forms.TextInput):
                self.widget = widgets.UnfoldAdminTextareaWidget({"rows": 3})
            if isinstance(self.widget, widgets.UnfoldAdminTextareaWidget):
                self.widget.template_name = forms.Textarea.template_name

    def to_python(self, value: Any) -> Any:
        return super().to_python(value and LINE_END.sub("\n", value))

    def has_changed(self, initial: Any, data: Any) -> bool:
        sent = LINE_END.sub("\n", self.prepare_value(initial) or "")
        return sent != LINE_END.sub("\n", data or "")


class CheckboxesField(forms.MultipleChoiceField):
    widget = widgets.UnfoldAdminCheckboxSelectMultipleWidget

    def has_changed(self, initial: Any, data: Any) -> bool:
        return set(initial or ()) != set(data or ())


class ListEditor(forms.Textarea):
    """A line an item. Its script shows a box for each, with buttons to add and remove."""

    class Media:
        js = ["octavo/list-editor.js"]

    def __init__(self, kind: str) -> None:
        super().__init__({"rows": 4, "data-list-editor": kind} | INPUT)


class ListField(TextField):
    def __init__(self, item: fields.Value, **kwargs: Any) -> None:
        super().__init__(widget=ListEditor("items"), **kwargs)
        self.item = item
        self.stored: dict[str, Any] = {}

    def fit(self, stored: Any) -> None:
        """An untouched line keeps its item, with any spaces and line breaks."""
        self.stored = {_one_line(item): item for item in stored or ()}

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(map(_one_line, value)) if isinstance(value, list) else value

    def to_python(self, value: Any) -> Any:
        lines = filter(str.strip, LINE_END.sub("\n", value or "").split("\n"))
        try:
            return [self.stored[line] if line in self.stored else self.item.read(line.strip()) for line in lines]
        except Refused as refused:
            raise forms.ValidationError(f"“{refused.problems[0].value}” {refused.problems[0].message}.") from None


class PairsField(TextField):
    """A free object as names and values. An untouched line keeps its stored value, whatever its type."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(widget=ListEditor("pairs"), **kwargs)
        self.stored: dict[str, tuple[str, Any]] = {}

    def fit(self, stored: Any) -> None:
        self.stored = {_pair(name, value): (name, value) for name, value in (stored or {}).items()}

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(_pair(*pair) for pair in value.items()) if isinstance(value, dict) else value

    def to_python(self, value: Any) -> Any:
        if "\0" in (value or ""):
            raise forms.ValidationError("Null characters are not allowed.")
        pairs = {}
        for line in filter(str.strip, LINE_END.sub("\n", value or "").split("\n")):
            name, colon, text = line.partition(":")
            if line not in self.stored and not (colon and name.strip()):
                raise forms.ValidationError(f"“{line}” needs a name.")
            name, kept = self.stored.get(line, (name.strip(), text.strip()))
            pairs[name] = kept
        return pairs or None


def _one_line(value: Any) -> str:
    return re.sub("[\r\n]", " ", str(value))


def _pair(name: str, value: Any) -> str:
    return _one_line(f"{name}: {value if isinstance(value, str) else json.text(value)}")


def labelled(column: Any) -> dict[str, Any]:
    label = str(column.verbose_name)
    initial = column.get_default() if column.has_default() else None
    return {"label": label[:1].upper() + label[1:], "required": not column.blank, "initial": initial}
