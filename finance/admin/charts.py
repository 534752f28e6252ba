"""The geometry of a fund's chart. `chart.html` draws it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import accumulate
from math import ceil, floor

from dateutil.relativedelta import relativedelta
from django.utils import timezone

from core.values import days, money
from finance.models import FiscalYear
from finance.statements import OPENING, Statement
from finance.years import period

LEFT, RIGHT, TOP, BOTTOM = 90, 780, 12, 212
MOST_MONTHS = 12


@dataclass(frozen=True)
class Chart:
    #: SVG paths.
    allocation: str
    spending: str
    under_spending: str
    #: Each label with its position.
    amounts: list[tuple[str, str]]
    months: list[tuple[str, str]]
    description: str


def spending_through_the_year(statement: Statement, year: FiscalYear, as_of: datetime | None) -> Chart | None:
    """What is dated outside the year is drawn at its start or its end. None for a year without dates."""
    if (its := period(year)) is None or not statement.summary:
        return None
    first, last = (days.local(moment).date() for moment in its)
    allocated: defaultdict[date, Decimal] = defaultdict(Decimal)
    spent: defaultdict[date, Decimal] = defaultdict(Decimal)
    for each in statement.summary:
        moment = as_of if each.kind == OPENING and each.figure != "allocation" else each.earliest
        day = days.day_of(moment) if moment else first
        if each.figure == "allocation":
            allocated[min(max(day, first), last)] += each.amount
        elif each.figure != "encumbered":
            spent[min(max(day, first), last)] -= each.amount
    allocation = _running(allocated, first, last)
    spending = _running(spent, first, min(max([timezone.localdate(), first, *spent]), last))
    marks = _round_marks([amount for _, amount in allocation + spending])

    def x(day: date) -> str:
        return f"{LEFT + (RIGHT - LEFT) * (day - first).days / max((last - first).days, 1):.1f}"

    def y(amount: Decimal) -> str:
        return f"{BOTTOM - (BOTTOM - TOP) * (amount - marks[0]) / (marks[-1] - marks[0]):.1f}"

    def steps(points: list[tuple[date, Decimal]]) -> str:
        return f"M{LEFT},{y(points[0][1])}" + "".join(f"H{x(day)}V{y(amount)}" for day, amount in points[1:])

    totals = [money.with_currency(points[-1][1], statement.currency) for points in (spending, allocation)]
    return Chart(
        steps(allocation),
        steps(spending),
        f"{steps(spending)}V{y(Decimal())}H{LEFT}Z",
        [(f"{mark:,f}".replace("-", money.MINUS), y(mark)) for mark in marks],
        [(f"{month:%b}", x(month)) for month in _months(first, last)],
        f"Spent and awaiting payment reach {totals[0]}, against an allocation of {totals[1]}.",
    )


def _running(changes: dict[date, Decimal], first: date, last: date) -> list[tuple[date, Decimal]]:
    ordered = sorted({first, last, *changes})
    return list(zip(ordered, accumulate(changes.get(day, Decimal()) for day in ordered), strict=True))


def _round_marks(amounts: list[Decimal]) -> list[Decimal]:
    """Up to seven multiples of 1, 2 or 5 times a power of ten, which take in zero and all the amounts."""
    low, high = min(Decimal(), *amounts), max(Decimal(1), *amounts)
    power = Decimal(1).scaleb((high - low).adjusted() - 1)
    step = next(power * factor for factor in (2, 5, 10, 20) if power * factor * 5 >= high - low)
    return [(step * number).normalize() for number in range(floor(low / step), ceil(high / step) + 1)]


def _months(first: date, last: date) -> list[date]:
    count = (last.year - first.year) * 12 + last.month - first.month + 1
    starts = (first.replace(day=1) + relativedelta(months=n) for n in range(0, count, ceil(count / (MOST_MONTHS + 1))))
    return [start for start in starts if start >= first]
