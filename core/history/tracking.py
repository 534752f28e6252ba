"""Declaring that a model has a history. Triggers then copy its rows into an event table, whoever writes and however."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pghistory
import pghistory.models
import pgtrigger
from django.db import models

from core.models import Part, Record

#: An update leaves two events, OLD and then NEW, so that it can be shown even when earlier events are pruned.
INSERT, OLD, NEW, DELETE, SECRET = "insert", "old", "new", "delete", "secret"
BOOKKEEPING = {column.name for column in [*Record._meta.fields, *Part._meta.fields] if not column.primary_key}
SWITCHED_ON = "current_setting('octavo.history', true) IS DISTINCT FROM 'off'"
REQUEST_AND_TRANSACTION = "convert_to(concat(current_setting('octavo.request', true), now()), 'UTF8')"


def _setting(name: str) -> models.Func:
    return models.Func(template=f"coalesce(current_setting('octavo.{name}', true), '')")


class Event(pghistory.models.Event):
    """A copy of a row. The defaults read what `core.history.attribution` has told the transaction."""

    pgh_id = models.BigAutoField(primary_key=True)
    #: The same for all that one request changed in one transaction.
    pgh_change = models.UUIDField(
        db_default=models.Func(template=f"left(encode(sha256({REQUEST_AND_TRANSACTION}), 'hex'), 32)::uuid")
    )
    pgh_username = models.TextField(db_default=_setting("username"))
    pgh_channel = models.TextField(db_default=_setting("channel"))

    class Meta:
        abstract = True


@dataclass
class Tracked:
    model: Any
    #: The foreign key to the record whose history shows these rows too. A part has `parent`.
    owner: str = ""
    #: Further models that the record's history shows, each with the filter for a given record.
    also_shows: Mapping[Any, Callable[[Any], models.Q]] = field(default_factory=dict)
    #: Columns that are kept for restoring, but are neither shown nor count as a change.
    unlisted: Sequence[str] = ()
    #: Columns that are shown through a function.
    shown_as: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)
    #: A password's column. Only the fact that it changed is kept, so such a row cannot be restored.
    secret: str = ""
    #: Rows that leave the history after OCTAVO_PATRON_HISTORY_DAYS. They come in such numbers that creating one by
    #: API or load is not recorded.
    patron_data: bool = False
    #: What a restored record holds instead of its old values, what is then done with the ids, and what staff are told.
    restored_with: Mapping[str, Any] = field(default_factory=dict)
    after_restoring: Callable[[list[Any]], Any] | None = None
    restoring_note: str = ""
    event_model: Any = field(init=False)

    @property
    def events(self) -> models.QuerySet:
        return models.QuerySet(self.event_model)

    @property
    def key(self) -> str:
        return self.model._meta.pk.attname

    @property
    def is_part(self) -> bool:
        return issubclass(self.model, Part)

    @property
    def restorable(self) -> bool:
        return issubclass(self.model, Record | Part) and not self.secret

    @cached_property
    def columns(self) -> list[Any]:
        """Those whose changes are history."""
        left_out = {*BOOKKEEPING, *self.unlisted, self.secret}
        return [column for column in self.model._meta.fields if not (column.primary_key or column.name in left_out)]

    @property
    def owner_column(self) -> Any:
        return self.model._meta.get_field(self.owner)

    @property
    def owned(self) -> list["Tracked"]:
        return [other for other in tracked.values() if other.owner and other.owner_column.related_model is self.model]

    # These two are scalar subqueries, which stay one index lookup a row. EXISTS would become a join, and that
    # turns quadratic while the statistics still date from before a large deletion.

    def stored(self, column: str) -> models.Subquery:
        """For an outer query: the id in `column` if that row exists, or else NULL."""
        return models.Subquery(self.model.objects.filter(pk=models.OuterRef(column)).order_by().values("pk"))

    def latest(self, value: str, column: str) -> models.Subquery:
        """For an outer query: the greatest `value` among the events of the id in `column`."""
        events = self.events.filter(**{self.key: models.OuterRef(column)}).values(self.key)
        return models.Subquery(events.annotate(latest=models.Max(value)).values("latest"))

    def row(self, event: Any) -> Any:
        """The unsaved record or part that an event is a copy of."""
        names = [column.attname for column in self.model._meta.fields if column.name != self.secret]
        return self.model(**{name: getattr(event, name) for name in names})


#: An owner comes before the rows that it owns.
tracked: dict[Any, Tracked] = {}


def track(model: Any, **options: Any) -> None:
    """Give a model and its parts a history. The options are the fields of `Tracked`. It takes a migration."""
    tracked[model] = subject = Tracked(model, **options)
    lookups = [[subject.key], ["pgh_change"], ["pgh_label", "pgh_id"]] if subject.restorable else [[subject.key]]
    indexes = [] if subject.is_part else [models.Index(fields=columns) for columns in lookups]
    subject.event_model = pghistory.create_event_model(
        model,
        *_trackers(subject),
        exclude=[subject.secret],
        base_model=Event,
        obj_field=None,  # type: ignore[arg-type]
        context_field=None,  # type: ignore[arg-type]
        meta={"default_permissions": (), "indexes": indexes},
        abstract=False,
    )
    for other in list(model._meta.apps.all_models[model._meta.app_label].values()):
        if issubclass(other, Part) and other.parent.field.remote_field.model is model:
            track(other, owner="parent", patron_data=subject.patron_data)


def _differ(columns: list[Any]) -> pgtrigger.Condition:
    old, new = (", ".join(f'{row}."{column.column}"' for column in columns) for row in ("OLD", "NEW"))
    return pgtrigger.Condition(f"{SWITCHED_ON} AND ({old}) IS DISTINCT FROM ({new})")


def _trackers(subject: Tracked) -> list[pghistory.RowEvent]:
    on, changed = pgtrigger.Condition(SWITCHED_ON), _differ(subject.columns)
    # A statement's trigger copies many rows at once, but a row's trigger costs nothing while its condition is false.
    inserts = pgtrigger.Row if subject.patron_data else pgtrigger.Statement
    trackers = [
        pghistory.InsertEvent(INSERT, condition=on, level=inserts, trigger_name="history_insert"),
        # Triggers fire in the order of their names.
        pghistory.UpdateEvent(OLD, condition=changed, row=pghistory.Old, trigger_name="history_update_1"),
        pghistory.UpdateEvent(NEW, condition=changed, trigger_name="history_update_2"),
        pghistory.DeleteEvent(DELETE, condition=on, level=pgtrigger.Statement, trigger_name="history_delete"),
    ]
    if subject.secret:
        replaced = _differ([subject.model._meta.get_field(subject.secret)])
        trackers.append(pghistory.UpdateEvent(SECRET, condition=replaced, trigger_name="history_secret"))
    return trackers
