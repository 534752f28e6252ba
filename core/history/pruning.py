"""What leaves the history, and when."""

from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.admin.models import LogEntry
from django.contrib.contenttypes.models import ContentType

from core.history.tracking import Tracked, tracked


def prune(now: datetime) -> None:
    for subject in tracked.values():
        if subject.patron_data:
            subject.events.filter(pgh_created_at__lt=now - timedelta(days=settings.PATRON_HISTORY_DAYS)).delete()
        _forget_deleted(subject, now - timedelta(days=settings.RESTORE_DAYS))
    # Whatever Django's own log still holds of these records may name a patron.
    LogEntry.objects.filter(content_type__in=ContentType.objects.get_for_models(*tracked).values()).delete()


def _forget_deleted(subject: Tracked, oldest: datetime) -> None:
    """Delete the history of rows that are too long gone to restore. A line's stays while its voucher has one."""
    events = subject.events.filter(pgh_created_at__lt=oldest)
    if not subject.is_part:
        events = events.alias(stored=subject.stored(subject.key), last=subject.latest("pgh_created_at", subject.key))
        events = events.filter(stored=None, last__lt=oldest)
    if subject.owner:
        owner, column = tracked[subject.owner_column.related_model], subject.owner_column.attname
        events = events.alias(owner=owner.stored(column), owners_event=owner.latest("pgh_id", column))
        events = events.filter(owner=None, owners_event=None)
    events.delete()
