"""A row that was exported before its record last changed. Loading it would write over that change."""

import copy
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from itertools import pairwise

from core.history import wording
from core.history.entries import RowChange
from core.history.tracking import NEW, OLD, tracked
from core.models import Record
from core.problems import shown
from core.values import days
from core.wire.objects import Values

MOST_NAMED = 5


class StaleRows(Enum):
    """What becomes of such a row. One that is loaded is remarked on."""

    LOAD = "load"
    #: Unless it would undo what `Record.undoes` names.
    LOAD_IF_HARMLESS = "load if harmless"
    REFUSE = "refuse"


@dataclass(frozen=True)
class Staleness:
    #: Who changed what since the row was exported.
    changes: str
    undone: str

    @classmethod
    def of(cls, stored: Record, values: Values, exported: datetime) -> "Staleness":
        record = copy.copy(stored)
        for column in stored._meta.fields:
            if column.attname in values:
                setattr(record, column.attname, values[column.attname])
        return cls(_changes_since(stored, exported), record.undoes(stored))

    def is_refused(self, policy: StaleRows) -> bool:
        return policy is StaleRows.REFUSE or (policy is StaleRows.LOAD_IF_HARMLESS and bool(self.undone))

    def __str__(self) -> str:
        undoes = f", and loading it undoes {self.undone}" if self.undone else ""
        return f"this row is older than the record{undoes}: {self.changes}"


def _changes_since(stored: Record, exported: datetime) -> str:
    told = []
    if subject := tracked.get(type(stored)):
        events = subject.events.filter(id=stored.pk, pgh_label__in=[OLD, NEW]).order_by("pgh_id")
        for before, after in pairwise(events.filter(updated_date__gte=exported)):
            if (before.pgh_label, after.pgh_label) == (OLD, NEW):
                lines = wording.lines(RowChange(subject, subject.row(before), subject.row(after)), {})
                what = ", ".join(f"{label} from {_quoted(old)} to {_quoted(new)}" for label, old, new in lines)
                who = after.pgh_username or wording.through(after.pgh_channel)
                told.append(f"{who} changed {what} on {_when(after.updated_date)}")
    # The history may be pruned, or the change may have been to a list within the record.
    last = f"{stored.updated_by_username or 'someone'} changed it on {_when(stored.updated_date)}"
    return "; ".join(told[-MOST_NAMED:]) or last


def _quoted(text: str) -> str:
    return f"“{shown(text)}”" if text else "nothing"


def _when(moment: datetime) -> str:
    return f"{days.local(moment):%Y-%m-%d at %H:%M}"
