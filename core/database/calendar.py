"""`core.values.days.meant` in SQL, for the columns that people think of as days."""

from datetime import date, datetime, timedelta

from django.db.models import DateTimeField, F, Field, Q
from django.db.models.expressions import Combinable
from django.utils import timezone
from psycopg.sql import Literal

from core.columns import Day
from core.database.sql import Sql, sql_condition
from core.values import dates, days

#: No zone is this far from UTC.
MARGIN = timedelta(days=1)


def _zone() -> str:
    return Literal(timezone.get_default_timezone_name()).as_string()


def utc_midnight_sql(moment: str) -> str:
    """Many times faster than `date_trunc`."""
    return f"date_bin('24 hours', {moment}, 'epoch'::timestamptz)"


def meant_sql(moment: str) -> str:
    on_the_local_clock = f"{moment} AT TIME ZONE 'UTC' AT TIME ZONE {_zone()}"
    return f"CASE WHEN {moment} = {utc_midnight_sql(moment)} THEN {on_the_local_clock} ELSE {moment} END"


def meant(moment: Combinable) -> Sql:
    return Sql(meant_sql("{0}"), moment, output_field=DateTimeField())


def as_utc_day_sql(moment: str) -> str:
    """The other way: a day's start becomes its midnight in UTC, so that the first ten characters name that day."""
    clock = f"({moment} AT TIME ZONE {_zone()})"
    starts_a_day = f"({clock}::time = '00:00' OR {moment} = date_trunc('day', {moment}, {_zone()}))"
    as_utc = f"date_trunc('day', {clock}) AT TIME ZONE 'UTC'"
    return f"CASE WHEN {starts_a_day} AND {clock} < '10000-01-01' THEN {as_utc} ELSE {moment} END"


def within(column: str, first: datetime, last: datetime) -> Q:
    """What the column means lies between the two, both included. An index serves this, as it would not `meant`."""
    around = Q(**{f"{column}__range": (moved(first, -MARGIN), moved(last, MARGIN))})
    well_inside = Q(**{f"{column}__range": (moved(first, MARGIN), moved(last, -MARGIN))})
    return around & (well_inside | sql_condition("{} BETWEEN {} AND {}", meant(F(column)), first, last))


def on_days(column: Field, first: date | None, last: date | None, path: str = "") -> Q:
    """Whole days on the library's clock, the last one included. Either end may be open."""
    bounds = days.start_of(first) if first else dates.FIRST, days.end_of(last) if last else dates.LAST
    path = path or column.name
    return within(path, *bounds) if isinstance(column, Day) else Q(**{f"{path}__range": bounds})


def moved(moment: datetime, by: timedelta) -> datetime:
    try:
        return moment + by
    except OverflowError:
        return moment
