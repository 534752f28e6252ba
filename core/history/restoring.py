"""Bringing deleted records back, in a number of statements that does not depend on how many they are."""

from datetime import timedelta
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import connection
from django.db.models import QuerySet
from django.utils import timezone

from core import actor
from core.actor import permission_name
from core.database import constraints
from core.history.attribution import RESTORE_CHANNEL
from core.history.tracking import DELETE, Tracked
from core.models import update_stamp
from core.problems import Problem, Refused


def restorable_days(subject: Tracked) -> int:
    return min(settings.RESTORE_DAYS, settings.PATRON_HISTORY_DAYS) if subject.patron_data else settings.RESTORE_DAYS


def deletions(subject: Tracked) -> QuerySet:
    """The event of each record that can be restored."""
    return subject.events.alias(stored=subject.stored("id")).filter(
        stored=None,
        pgh_id=subject.latest("pgh_id", "id"),
        pgh_label=DELETE,
        pgh_created_at__gte=timezone.now() - timedelta(days=restorable_days(subject)),
    )


def restore(subject: Tracked, change: UUID, pk: UUID | None = None) -> int:
    """Restore what one request deleted, or one record of it. All of them come back, or `Refused` says why none did."""
    chosen = deletions(subject).filter(pgh_change=change, **({"id": pk} if pk else {}))
    ids = list(chosen.values_list("id", flat=True))
    if not ids:
        raise Refused.because("It exists again, or was deleted too long ago.")
    columns = {field.column: field.name for field in subject.model._meta.fields}
    try:
        with actor.acting(RESTORE_CHANNEL), constraints.checked(subject.model, columns):
            _insert(subject, change, "id", ids)
            if subject.after_restoring:
                subject.after_restoring(ids)
    except Refused as refused:
        raise Refused.because(_explained(subject, refused.problems[0])) from None
    return len(ids)


def _insert(subject: Tracked, change: UUID, column: str, ids: list[Any]) -> None:
    """The rows that were deleted in `change` and have one of `ids` in `column`, and then the rows that they own."""
    renewed = {} if subject.is_part else update_stamp() | dict(subject.restored_with)
    kept = [f'"{field.column}"' for field in subject.model._meta.fields if field.name not in renewed]
    owned = [other for other in subject.owned if _comes_along(other)]
    returning = f'RETURNING "{subject.key}"' if owned else ""
    with connection.cursor() as cursor:
        cursor.execute(
            f"""
            INSERT INTO {subject.model._meta.db_table} ({", ".join([*kept, *renewed])})
            SELECT DISTINCT ON ("{subject.key}") {", ".join(kept + ["%s"] * len(renewed))}
            FROM {subject.event_model._meta.db_table}
            WHERE pgh_label = %s AND pgh_change = %s AND "{column}" = ANY(%s::uuid[])
            ORDER BY "{subject.key}", pgh_id DESC
            {returning}
            """,
            [*renewed.values(), DELETE, change, ids],
        )
        inserted = [pk for (pk,) in cursor.fetchall()] if owned else []
    for other in owned:
        _insert(other, change, other.owner_column.column, inserted)


def _comes_along(owned: Tracked) -> bool:
    needs_no_permission = not owned.model._meta.default_permissions
    return owned.restorable and (needs_no_permission or actor.current().may(permission_name(owned.model, "add")))


def _explained(subject: Tracked, problem: Problem) -> str:
    column = subject.model._meta.get_field(problem.key) if problem.key else None
    noun = subject.model._meta.verbose_name
    if column and problem.code == "duplicate":
        return f"Another {noun} has the same {column.verbose_name} now."
    if column and problem.code == "reference":
        return f"The {column.verbose_name} that the {noun} belongs to has been deleted. Restore that first."
    return f"{problem.message[:1].upper()}{problem.message[1:].removesuffix('.')}."
