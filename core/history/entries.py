"""A record's events, read as entries: what one request did to the record and to the rows that belong to it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import Max, Q, QuerySet

from core.history.tracking import DELETE, INSERT, NEW, OLD, SECRET, Tracked, tracked


@dataclass
class RowChange:
    """`before` is None for a new row, and `after` for a deleted one."""

    subject: Tracked
    before: Any
    after: Any
    secret_changed: bool = False

    @property
    def row(self) -> Any:
        return self.after or self.before

    def differences(self) -> Iterator[tuple[Any, Any, Any]]:
        for column in self.subject.columns:
            old, new = (row and getattr(row, column.attname) for row in (self.before, self.after))
            moved = self.before and self.after and not self.subject.is_part
            if old != new and (moved or column.name != self.subject.owner):
                yield column, old, new


@dataclass
class Entry:
    at: datetime
    username: str
    channel: str
    changes: list[RowChange] = field(default_factory=list)


class History:
    def __init__(self, record: Any, may_view: Callable[[Any], bool]) -> None:
        """`may_view` is asked about each other model that the history would show, parts aside."""
        subject, self.may_view = tracked[type(record)], may_view
        self.sources = list(self._sources(subject, Q(**{subject.key: record.pk})))
        for model, related in subject.also_shows.items():
            if may_view(model):
                self.sources.append((tracked[model], tracked[model].events.filter(related(record))))

    def _sources(self, subject: Tracked, rows: Q) -> Iterator[tuple[Tracked, QuerySet]]:
        yield subject, subject.events.filter(rows)
        ids = _ids(subject, rows)
        for owned in subject.owned:
            theirs = Q(**{f"{owned.owner_column.attname}__in": ids})
            if owned.is_part:
                yield from self._sources(owned, theirs)
            elif self.may_view(owned.model):
                # By id, since a record that moves to another owner has one event under each.
                yield from self._sources(owned, Q(**{f"{owned.key}__in": _ids(owned, theirs)}))

    def changes(self) -> list[UUID]:
        """The id of each entry, newest first."""
        times = [
            pair
            for _, events in self.sources
            for pair in events.values_list("pgh_change").annotate(at=Max("pgh_created_at"))
        ]
        return list(dict.fromkeys(change for change, _ in sorted(times, key=lambda pair: pair[1], reverse=True)))

    def entries(self, changes: list[UUID]) -> list[Entry]:
        entries: dict[UUID, Entry] = {}
        for subject, events in self.sources:
            grouped: dict[UUID, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
            for event in events.filter(pgh_change__in=changes).order_by("pgh_id"):
                entries.setdefault(event.pgh_change, Entry(event.pgh_created_at, event.pgh_username, event.pgh_channel))
                grouped[event.pgh_change][getattr(event, subject.key)].append(event)
            for change, rows in grouped.items():
                found = [net for events_of_row in rows.values() if (net := _net_change(subject, events_of_row)).row]
                found = _paired(found) if subject.is_part else found
                entries[change].changes += [net for net in found if _tells_something(net)]
        return [entries[change] for change in changes if change in entries]


def _ids(subject: Tracked, rows: Q) -> QuerySet:
    """The ids of the matching rows, both stored and deleted."""
    return (
        subject.model.objects.filter(rows)
        .order_by()
        .values("pk")
        .union(subject.events.filter(rows).values(subject.key))
    )


def _net_change(subject: Tracked, events: list[Any]) -> RowChange:
    states = [event for event in events if event.pgh_label != SECRET]
    if not states:
        return RowChange(subject, subject.row(events[0]), subject.row(events[0]), secret_changed=True)
    before = subject.row(states[0]) if states[0].pgh_label in (OLD, DELETE) else None
    after = subject.row(states[-1]) if states[-1].pgh_label in (NEW, INSERT) else None
    return RowChange(subject, before, after, secret_changed=len(states) < len(events))


def _tells_something(change: RowChange) -> bool:
    return not (change.before and change.after) or change.secret_changed or any(change.differences())


def _paired(changes: list[RowChange]) -> list[RowChange]:
    """A PUT deletes all of a list's parts and inserts new ones. This tells it as a person would.

    A deleted part and an equal new one cancel out. A deleted and a new part at the same position become one edit.
    """
    added = [change for change in changes if not change.before]
    removed = []
    for gone in (change for change in changes if not change.after):
        twins = (new for new in added if not any(RowChange(new.subject, gone.before, new.after).differences()))
        if twin := next(twins, None):
            added.remove(twin)
        else:
            removed.append(gone)
    for gone in removed:
        if successor := next((new for new in added if new.after.position == gone.before.position), None):
            added.remove(successor)
            gone.after = successor.after
    edited = [change for change in changes if change.before and change.after and change not in removed]
    return sorted(edited + removed + added, key=lambda change: change.row.position)
