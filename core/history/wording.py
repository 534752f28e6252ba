"""Changes in the words of the forms: labels for columns, names for ids, and the library's clock."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.utils.formats import localize
from django.utils.text import capfirst

from core.columns import Day, Money
from core.history.attribution import RESTORE_CHANNEL
from core.history.entries import RowChange
from core.values import days, json, money

CHANNELS = {"": "the database", "admin": "the admin", RESTORE_CHANNEL: "the admin", "API": "the API"}
NOTHING: tuple[Any, ...] = (None, [], {})


def through(channel: str) -> str:
    return CHANNELS.get(channel, f"a {channel}")


def heading(change: RowChange, channel: str, *, own: bool) -> str:
    """`own` is for the record whose history this is, which needs no naming."""
    if change.before:
        verb = "changed" if change.after else "deleted" if own else "removed"
    else:
        verb = "restored" if channel == RESTORE_CHANNEL else "created" if own else "added"
    model = change.subject.model
    name = f": {change.row}" if change.subject.owner and not change.subject.secret else ""
    return capfirst(verb if own else f"{model._meta.verbose_name} {verb}{name}")


def lines(change: RowChange, names: Mapping[Any, Mapping[str, str]]) -> Iterator[tuple[str, str, str]]:
    """Label, before and after. `names` has, for each column that holds ids, the name of each."""
    for column, old, new in change.differences():
        for label, before, after in _leaves(capfirst(column.verbose_name), old, new):
            show = change.subject.shown_as.get(column.name)
            texts = [show(value) if show and value else text(column, value, names) for value in (before, after)]
            if texts[0] == texts[1] and not show:  # two times in one minute, or two records of one name
                texts = ["" if value in NOTHING else '""' if value == "" else str(value) for value in (before, after)]
            if any(texts):
                yield label, texts[0], texts[1]
    if change.secret_changed:
        yield "Private key" if "key" in change.subject.secret else "Password", "", "Changed"


def _leaves(label: str, old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    """Of a free object, such as a template's wording, only the values that differ."""
    if isinstance(old, dict | None) and isinstance(new, dict | None):
        old, new = old or {}, new or {}
        for key in old | new:
            yield from _leaves(f"{label} › {key}", old.get(key), new.get(key))
    elif old != new:
        yield label, old, new


def text(column: Any, value: Any, names: Mapping[Any, Mapping[str, str]]) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "Yes" if value else "No"
        case list():
            return ", ".join(text(column, item, names) for item in value)
        case dict():
            return json.text(value)
        case datetime():
            return days.shown(value) if isinstance(column, Day) else localize(days.local(value))
        case Decimal() if isinstance(column, Money):
            return money.shown(value)
        case Decimal():
            return f"{value:f}"
    known = names.get(column) or dict(column.flatchoices)
    return str(known.get(str(value), localize(value)))
