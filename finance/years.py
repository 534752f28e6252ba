"""Which fiscal year a moment belongs to. For one ledger that is never more than one."""

from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from typing import Any

from django.db.models import Exists, OuterRef

from core.values import days
from finance.models import Budget, FiscalYear, Ledger

#: The first and the last moment, both included.
Period = tuple[datetime, datetime]


def period(year: FiscalYear) -> Period | None:
    """None if the year lacks a date, or ends before it starts."""
    if year.start_date is None or year.end_date is None:
        return None
    last = _with_whole_day(year.end_date)
    return (year.start_date, last) if year.start_date <= last else None


def _with_whole_day(end: datetime) -> datetime:
    """A day without a time is midnight in the library's zone when it comes from a table, and in UTC from JSON."""
    try:
        if end == days.start_of(day := days.local(end).date()):
            return days.end_of(day)
    except OverflowError:
        pass
    end = end.astimezone(UTC)
    return end + timedelta(days=1, milliseconds=-1) if end.time() == time() else end


@dataclass
class Calendar:
    """Every fiscal year, in the order in which they claim a moment: the ledger's own first, then the latest start."""

    years: list[FiscalYear]
    own: list[FiscalYear]

    @classmethod
    def of(cls, ledger: Ledger) -> "Calendar":
        budgets = Budget.objects.filter(fund__ledger=ledger, fiscal_year=OuterRef("pk"))
        found: list[Any] = list(FiscalYear.objects.annotate(budgeted=Exists(budgets)))
        found.sort(key=lambda year: (bool(period(year)), period(year), year.code, year.pk), reverse=True)
        own = [year for year in found if year.budgeted or year.pk in ledger.fiscal_years]
        return cls(own + [year for year in found if year not in own], own)

    def find(self, pk: str) -> FiscalYear | None:
        return next((year for year in self.years if str(year.pk) == pk.lower()), None)

    def only_year_at(self, moment: datetime) -> FiscalYear | None:
        fitting = [year for year in self.years if (dates := period(year)) and dates[0] <= moment <= dates[1]]
        fitting = [year for year in fitting if year in self.own] or fitting
        return fitting[0] if len(fitting) == 1 else None
