"""Whole days in the library's time zone."""

from datetime import UTC, date, datetime, time, timedelta

from django.utils import timezone
from django.utils.formats import date_format


def at(day: date, time_of_day: time) -> datetime:
    """A time that the clocks skip comes an hour later; of one that they repeat, the first is meant."""
    return datetime.combine(day, time_of_day.replace(fold=0), timezone.get_default_timezone()).astimezone(UTC)


def start_of(day: date) -> datetime:
    return at(day, time())


def end_of(day: date) -> datetime:
    return start_of(day + timedelta(days=1)) - timedelta(milliseconds=1)


def local(moment: datetime) -> datetime:
    """The same instant on the library's clock, or in UTC at the very ends of the calendar."""
    try:
        return moment.astimezone(timezone.get_default_timezone())
    except OverflowError:
        return moment


def meant(moment: datetime) -> datetime:
    """A day without a time is stored as midnight in UTC when it comes as JSON, and as local midnight from a sheet or a
    form. Both mean that calendar day, so this gives its start on the library's clock. Other moments stay as they are.
    """
    moment = moment.astimezone(UTC)
    try:
        return start_of(moment.date()) if moment.time() == time() else moment
    except OverflowError:
        return moment


def typed(moment: datetime) -> datetime:
    """A day's column gets this for a local time. 20:00 in New York is midnight in UTC, and would mean the next day."""
    return moment if meant(moment) == moment else moment + timedelta(milliseconds=1)


def day_of(moment: datetime) -> date:
    return local(meant(moment)).date()


def is_start(moment: datetime) -> bool:
    try:
        return moment == start_of(local(moment).date())
    except OverflowError:
        return False


def shown(moment: datetime) -> str:
    """The day that is meant, and the time if there is one."""
    moment = meant(moment)
    return date_format(local(moment), "DATE_FORMAT" if is_start(moment) else "DATETIME_FORMAT")
