"""Whole days in the library's time zone."""

from datetime import UTC, date, datetime, time, timedelta

from django.utils import timezone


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
