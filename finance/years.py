"""Which fiscal year a voucher belongs to. For one ledger that is never more than one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from functools import cached_property
from uuid import UUID

from django.db.models import Q

from core.database import calendar
from core.values import dates, days
from finance.models import Budget, FiscalYear, Ledger

#: The first and the last moment, both included.
Period = tuple[datetime, datetime]
TICK = timedelta(milliseconds=1)
LAST_MINUTE = time(23, 59)


def period(year: FiscalYear) -> Period | None:
    """On the library's clock. None if the year lacks a date, or ends before it starts."""
    if year.start_date is None or year.end_date is None:
        return None
    first, last = days.meant(year.start_date), _with_whole_day(year.end_date)
    return (first, last) if first <= last else None


def _with_whole_day(end: datetime) -> datetime:
    """A day's midnight or its last minute, on the library's clock or in UTC as FOLIO has it, stands for that day."""
    meant, in_utc = days.meant(end), end.astimezone(UTC)
    try:
        if days.is_start(meant) or days.local(end).time() >= LAST_MINUTE:
            return days.end_of(days.day_of(end))
        return days.end_of(in_utc.date()) if in_utc.time() >= LAST_MINUTE else end
    except OverflowError:
        return dates.LAST


def _without(periods: list[Period], other: Period) -> list[Period]:
    before = [(first, min(last, other[0] - TICK)) for first, last in periods if first < other[0]]
    return before + [(max(first, other[1] + TICK), last) for first, last in periods if last > other[1]]


@dataclass
class Calendar:
    """Every fiscal year, in the order in which they claim a moment: the ledger's own first, then the latest start."""

    years: list[FiscalYear]
    own: list[FiscalYear]

    @classmethod
    def of(cls, ledger: Ledger | None) -> "Calendar":
        return cls.of_each([ledger])[0]

    @classmethod
    def of_each(cls, ledgers: Sequence[Ledger | None]) -> list["Calendar"]:
        found = sorted(FiscalYear.objects.all(), key=_by_start, reverse=True)
        budgets = Budget.objects.filter(fund__ledger__in=filter(None, ledgers))
        budgeted = set(budgets.values_list("fund__ledger", "fiscal_year").distinct())
        calendars = []
        for ledger in ledgers:
            own = [y for y in found if ledger and (y.pk in ledger.fiscal_years or (ledger.pk, y.pk) in budgeted)]
            calendars.append(cls(own + [year for year in found if year not in own], own))
        return calendars

    def find(self, pk: str) -> FiscalYear | None:
        return next((year for year in self.years if str(year.pk) == pk.lower()), None)

    def only_year_at(self, moment: datetime) -> FiscalYear | None:
        fitting = [year for year in self.years if (its := period(year)) and its[0] <= moment <= its[1]]
        fitting = [year for year in fitting if year in self.own] or fitting
        return fitting[0] if len(fitting) == 1 else None

    def usual_year(self) -> FiscalYear | None:
        """The one that a page opens with: today's, or else the latest."""
        return self.only_year_at(dates.now()) or next(iter(self.years), None)

    @cached_property
    def _periods(self) -> dict[UUID | None, list[Period]]:
        """What each year is left with by those before it, and under None what no year has."""
        free = [(dates.FIRST, dates.LAST)]
        claimed: dict[UUID | None, list[Period]] = {}
        for year in self.years:
            if its := period(year):
                shared = [(max(first, its[0]), min(last, its[1])) for first, last in free]
                claimed[year.pk] = [(first, last) for first, last in shared if first <= last]
                free = _without(free, its)
        return {None: free, **claimed}

    def periods_of(self, year: FiscalYear | None) -> tuple[Period, ...]:
        return tuple(self._periods.get(year.pk if year else None, []))

    def in_year(self, year: FiscalYear | None, column: str = "date", *, but: Period | None = None) -> Q:
        """For shares or vouchers: those of this year, or with None those of no year. A named year beats the date.

        `but` leaves out those that belong by a date from its first moment to just before its second.
        """
        condition = Q(fiscal_year_id=year.pk) if year else Q(fiscal_year_id=None, **{column: None})
        for first, last in self.periods_of(year):
            dated = Q(fiscal_year_id=None) & calendar.within(column, first, last)
            # Each side on its own, so that each is a range of the index.
            for side in [{f"{column}__lt": but[0]}, {f"{column}__gte": but[1]}] if but else [{}]:
                condition |= dated & Q(**side)
        return condition


def _by_start(year: FiscalYear) -> tuple[Period, str, UUID]:
    return period(year) or (dates.FIRST, dates.FIRST), year.code, year.pk
