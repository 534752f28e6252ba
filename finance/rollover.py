"""Starting a ledger's next fiscal year: new budgets, made from the old ones."""

import re
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from dateutil.relativedelta import relativedelta
from django.db import transaction

from core.problems import Outdated, Refused, digest
from core.values import days, money
from finance.balances import FundBalance, balances
from finance.models import Budget, FiscalYear, Ledger
from finance.years import Calendar, period


@dataclass(frozen=True)
class Terms:
    old_year: FiscalYear
    #: It is unsaved if it is still to be made.
    new_year: FiscalYear
    percent: Decimal = Decimal()
    with_movements: bool = True
    with_what_is_left: bool = False


@dataclass(frozen=True)
class Planned:
    old: FundBalance
    #: The old allocation that the percentage applies to.
    base: Decimal
    carried: Decimal
    allocation: Decimal
    #: Why the fund gets no new budget. Empty if it gets one.
    left_out: str


def year_to_close(ledger: Ledger) -> FiscalYear | None:
    """Today's if the ledger has budgets in it, or else the latest that it has any in.

    A year in which nothing has been spent yet was only just started. Offering the one after it would be a trap.
    """
    calendar, budgeted = Calendar.of(ledger), set(FiscalYear.objects.filter(budgets__fund__ledger=ledger))
    year = next((year for year in [calendar.usual_year(), *calendar.years] if year in budgeted), None)
    if year and not any(total.spent or total.awaiting_payment for total in balances(ledger, calendar, year).totals):
        return next((earlier for earlier in budgeted if following(earlier, calendar) == year), year)
    return year or calendar.usual_year()


def following(year: FiscalYear, calendar: Calendar) -> FiscalYear | None:
    """The year that starts as this one ends. If there is none, an unsaved one of twelve months."""
    if (its := period(year)) is None or not 1 < its[1].year < 9998:
        return None
    first = days.local(its[1]).date() + timedelta(days=1)
    last = first + relativedelta(years=1) - timedelta(days=1)
    for other in calendar.years:
        theirs = period(other)
        if theirs and its[0] < theirs[0] and abs(days.day_of(theirs[0]) - first) <= timedelta(days=1):
            return other
    name, code = _a_year_later(year.name, last.year), _a_year_later(year.code, last.year)
    return FiscalYear(name=name, code=code, start_date=days.start_of(first), end_date=days.start_of(last))


def _a_year_later(text: str, ends_in: int) -> str:
    """FY2031 becomes FY2032, and 2030/31 becomes 2031/32."""
    number = r"(?<!\d)(\d{4}|\d\d)(?!\d)"
    later, found = re.subn(number, lambda year: f"{int(year[0]) + 1:04}"[-len(year[0]) :], text)
    return later if found else f"{text} {ends_in}"


def plan(ledger: Ledger, terms: Terms) -> list[Planned]:
    """A row for each fund that had a budget or a movement. An overspent one takes no debt along."""
    has_one = set(Budget.objects.filter(fiscal_year=terms.new_year.pk).values_list("fund", flat=True))
    planned = []
    for row in balances(ledger, Calendar.of(ledger), terms.old_year).funds:
        if row.budgets or row.movements:
            base = row.allocation - (0 if terms.with_movements else sum(map(row.gain, row.movements)))
            carried = max(row.available, Decimal()) if terms.with_what_is_left else Decimal()
            allocation = money.rounded(max(base, Decimal()) * (100 + terms.percent) / 100 + carried, row.currency)
            is_inactive = (row.fund.fund_status or "").strip().lower() == "inactive"
            left_out = "Has a budget already" if row.fund.pk in has_one else "The fund is inactive" * is_inactive
            planned.append(Planned(row, base, carried, allocation, left_out))
    return planned


def digest_of(terms: Terms, planned: list[Planned]) -> str:
    years = [terms.old_year.pk, terms.new_year.code, terms.new_year.start_date]
    return digest([*years, *((each.old.fund.pk, each.allocation, each.left_out) for each in planned)])


@transaction.atomic
def start_next_year(ledger: Ledger, terms: Terms, seen: str | None = None) -> list[Budget]:
    """Returns the new budgets. Raises `Outdated` unless `seen`, if given, is the `digest_of` the plan as it is now."""
    list(FiscalYear.objects.filter(pk=terms.old_year.pk).select_for_update(no_key=True))  # for those who come second
    ledger, year = Ledger.objects.select_for_update(no_key=True).get(pk=ledger.pk), terms.new_year
    if year == terms.old_year:
        raise Refused.because("The new year must differ from the old one.")
    if year._state.adding and following(terms.old_year, calendar := Calendar.of(ledger)) in calendar.years:
        raise Outdated  # someone has just made it
    planned = plan(ledger, terms)
    if seen not in (None, digest_of(terms, planned)):
        raise Outdated
    if not (wanted := [each for each in planned if not each.left_out]):
        return []
    if year._state.adding:
        year.save()
    if year.pk not in ledger.fiscal_years:
        ledger.fiscal_years = [*ledger.fiscal_years, year.pk]
        ledger.save()
    return [_new_budget(each, year) for each in wanted]


def _new_budget(planned: Planned, year: FiscalYear) -> Budget:
    fund, old = planned.old.fund, next(iter(planned.old.budgets), Budget())
    return Budget.objects.create(
        name=f"{fund.name} {year.code}",
        code=f"{fund.code}-{year.code}",
        budget_status="Active",
        fund=fund,
        fiscal_year=year,
        allocation=planned.allocation,
        limit_enc_percent=old.limit_enc_percent,
        limit_exp_percent=old.limit_exp_percent,
    )
