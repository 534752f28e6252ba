"""A table's columns: which field each one is, and how its cells become wire values."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import Any

from core.columns import Day
from core.loading import cells, moments, numbers
from core.loading.rows import Conventions
from core.problems import Refused, shown
from core.values import dates, days, json
from core.wire import fields
from core.wire.serializers import ObjectSerializer

#: The column for the properties that a resource keeps without knowing them.
EXTRA = "extra"
TRUTHS = {
    **dict.fromkeys(["true", "yes", "y", "t", "1", "on", "ja", "wahr", "oui", "vrai"], True),
    **dict.fromkeys(["false", "no", "n", "f", "0", "off", "nein", "falsch", "non", "faux"], False),
}


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that holds no value, such as #REF!."""

    reason: str
    text: str

    def __str__(self) -> str:
        return self.text


def squeezed(name: Any) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def paths_of(resource: ObjectSerializer) -> list[str]:
    paths = [path for path, member in resource.paths.items() if not isinstance(member, ObjectSerializer)]
    paths += [each.path for each in resource.carried if each.path not in paths]
    return paths + [EXTRA] * (resource.unknown == "keep")


@cache
def known_names(resource: ObjectSerializer) -> dict[str, str]:
    """Paths by how a header may spell them: in any case and spacing, and by their last part where that is unique.

    `Meta.headings` gives further names for each path, the better ones first.
    """
    paths = paths_of(resource)
    last_parts = Counter(path.rpartition(".")[2] for path in paths)
    short = {squeezed(last): path for path in paths if last_parts[last := path.rpartition(".")[2]] == 1}
    headings = getattr(resource.Meta, "headings", {})
    others = {squeezed(heading): path for path in headings for heading in headings[path]}
    return {squeezed(path): path for path in paths} | {
        name: path for name, path in (short | others).items() if name not in map(squeezed, paths)
    }


def unknown_column(resource: ObjectSerializer, name: Any) -> str:
    names = known_names(resource)
    if close := get_close_matches(squeezed(name)[:100], names, 1):
        return f"unknown column '{shown(name)}': did you mean '{names[close[0]]}'?"
    return f"unknown column '{shown(name)}': the columns are {', '.join(paths_of(resource))}."


class Column:
    """`survey` every cell first, so that those which can be read only one way settle how the others are read."""

    def __init__(self, path: str, member: Any, conventions: Conventions) -> None:
        self.path, self.member = path, member
        self.is_date = isinstance(member, fields.Instant)
        self.has_conventions = self.is_date or isinstance(member, fields.Number)
        self.given = conventions.date_order if self.is_date else conventions.decimal
        self.possible = {self.given} if self.given else set(moments.ORDERS if self.is_date else numbers.FORMS)
        # For each pair of conventions, the first cell that they read differently.
        self.doubts: dict[frozenset[str], tuple[int, str]] = {}
        # The same for dates like 03.04.2031, whose day comes first unless the column shows otherwise.
        self.presumed: dict[frozenset[str], tuple[int, str]] = {}

    def _readings(self, text: str) -> dict[str, Any]:
        if self.is_date:
            return moments.readings(text)
        found = numbers.readings(text.removesuffix("%") if self.path.endswith("percent") else text)
        return {mark: n for mark, n in found.items() if n == int(n) or not isinstance(self.member, fields.Integer)}

    def survey(self, row: int, cell: Any) -> None:
        if not self.given and isinstance(cell, str) and (found := self._readings(text := cells.tidy(cell))):
            self.possible &= found.keys()
            for pair in (frozenset((a, b)) for a in found for b in found if found[a] != found[b]):
                doubts = self.presumed if self.is_date and moments.DOTTED.search(text) else self.doubts
                doubts.setdefault(pair, (row, text))

    def ambiguity(self) -> str | None:
        # If the cells contradict each other, nothing is settled.
        open_doubts = [cell for pair, cell in self.doubts.items() if pair <= self.possible or not self.possible]
        open_doubts += self.presumed.values() if "dmy" not in self.possible else ()
        if not open_doubts:
            return None
        row, text = min(open_doubts)
        option = "--date-order dmy, mdy or ymd" if self.is_date else "--decimal point or --decimal comma"
        return f"row {row}, column {self.path}: '{text}' can be read in more than one way; settle it with {option}."

    def read(self, cell: Any) -> Any:
        """A wire value, or None for an empty cell. What cannot be converted goes on for validation to refuse."""
        if isinstance(cell, Unreadable):
            raise Refused.because(cell.reason, cell)
        if cell is None or (isinstance(cell, str) and not (cell := cells.tidy(cell))):
            return None
        try:
            return self._from_text(self.member, cell) if isinstance(cell, str) else self._from_typed(cell)
        except json.BadJSON as error:
            raise Refused.because(str(error), cell) from None

    def _from_text(self, member: Any, text: str) -> Any:
        match member:
            case fields.Text():
                return cells.read_text(text)
            case fields.Identifier():
                return text.strip("{}")
            case fields.Choice():
                return text if text in member.values else _spelled(member.values, text)
            case fields.Boolean():
                return TRUTHS.get(text.lower(), text)
            case fields.Instant() | fields.Number():
                return self._by_convention(text) if member is self.member else text
            case fields.TimeOfDay():
                return _minutes(moments.time_of_day(text)) or text
            case fields.List() if not text.startswith("["):
                return [self._from_text(member.item, item) for item in cells.split(text)]
        return json.loads(text)

    def _by_convention(self, text: str) -> Any:
        found = self._readings(text)
        value = next((found[key] for key in found if key in self.possible or not self.possible), None)
        if value is None:
            if self.is_date and moments.DAY_COUNT.fullmatch(text):
                raise Refused.because("looks like a spreadsheet's count of days; format the column as dates", text)
            kind = "a date, like 2031-03-04 or 2031-03-04 14:30" if self.is_date else "a number"
            raise Refused.because(f"must be {kind}" + (" in the form that was asked for" if found else ""), text)
        return self._instant(value) if self.is_date else value

    def _instant(self, moment: datetime) -> str:
        text = moments.instant(moment)
        is_local_day = isinstance(self.member.column, Day) and moment.tzinfo is None
        return dates.emit(days.typed(dates.parse(text))) if is_local_day else text

    def _from_typed(self, cell: Any) -> Any:
        match self.member, cell:
            case fields.Instant(), datetime():
                return self._instant(cell)
            case fields.TimeOfDay(), time():
                return _minutes(cell) or str(cell)
            case fields.Number(), Decimal():
                return Decimal(cell)
            case _, datetime() | time():
                raise Refused.because(
                    "is a date or time in the workbook; format the cell as text and type it again", cell
                )
            case fields.Text() | fields.List(), Decimal() if len(cell.as_tuple().digits) > 15 or cell.adjusted() > 14:
                raise Refused.because("is a number whose last digits the workbook has lost; enter it as text", cell)
        return self._from_text(self.member, str(cell).upper())


def _spelled(values: list[str], text: str) -> str:
    return next((value for value in values if squeezed(value) == squeezed(text)), text)


def _minutes(clock: time | None) -> str | None:
    return f"{clock:%H:%M}" if clock is not None and not clock.second else None
