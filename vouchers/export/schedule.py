"""When a configuration's exports are due, on the library's clock."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import IntegrityError

from core.jobs import pause
from core.values import dates, days
from vouchers.export import runs
from vouchers.models import BatchGroup, ExportConfiguration, Run, Schedule
from vouchers.models.configurations import WEEKDAYS


def _slots(configuration: ExportConfiguration, now: datetime, direction: int) -> Iterator[datetime]:
    for distance in range(9):
        day = days.local(now).date() + timedelta(days=distance * direction)
        if not configuration.weekdays or WEEKDAYS[day.weekday()][0] in configuration.weekdays:
            yield days.at(day, configuration.start_time)


def latest_slot(configuration: ExportConfiguration, now: datetime) -> datetime:
    return next(slot for slot in _slots(configuration, now, -1) if slot <= now)


def next_slot(configuration: ExportConfiguration, now: datetime) -> datetime:
    return next(slot for slot in _slots(configuration, now, 1) if slot > now)


def start_due(now: datetime | None = None) -> list[Run]:
    """Only the latest slot is looked at, so however many were missed, one run catches up."""
    pause.refuse_while_paused()
    now, started = now or dates.now(), []
    schedules = Schedule.objects.filter(pk__in=BatchGroup.objects.all()).in_bulk()
    for configuration in ExportConfiguration.objects.filter(enable_scheduled_export=True, batch_group_id__in=schedules):
        schedule, slot = schedules[configuration.batch_group_id], latest_slot(configuration, now)
        previous = Run.objects.filter(batch_group_id=schedule.pk, slot__isnull=False).order_by("slot").last()
        if slot < schedule.counts_from or (previous and previous.slot and previous.slot >= slot):
            continue
        since = previous.end + timedelta(milliseconds=1) if previous else schedule.export_from
        try:
            started.append(runs.start(schedule.pk, min(since, now), now, slot=slot))
        except IntegrityError:
            continue  # another process has taken this slot
    return started
