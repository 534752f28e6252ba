"""A ledger's position in one fiscal year: its budgets' figures, its movements, and what was spent since."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from uuid import UUID

from django.db.models import Q

from core.values import days, money
from finance import spending
from finance.models import Budget, FiscalYear, Fund, FundMovement, Ledger
from finance.years import Calendar

#: The figures that `available` follows from, in the order of the pages.
FIGURES = {
    "allocation": "Allocation",
    "encumbered": "Encumbered",
    "awaiting_payment": "Awaiting payment",
    "spent": "Spent",
}
#: Each one's column on a budget.
ON_A_BUDGET = {name: name for name in FIGURES} | {"spent": "expenditures"}


@dataclass(kw_only=True)
class Amounts:
    """Each starts as a zero with the currency's places, which its sum then has at least."""

    currency: str | None
    awaiting_payment: Decimal = field(init=False)
    spent: Decimal = field(init=False)

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self) if not each.init):
            setattr(self, name, money.rounded(Decimal(), self.currency))

    def add(self, name: str, amount: Decimal | None) -> None:
        setattr(self, name, getattr(self, name) + (amount or 0))

    def count(self, more: spending.Sum) -> None:
        self.add("spent" if more.paid else "awaiting_payment", more.amount)


@dataclass(kw_only=True)
class Unassigned(Amounts):
    no_fiscal_year: Decimal = field(init=False)
    no_fund: Decimal = field(init=False)
    left_over: Decimal = field(init=False)


@dataclass(kw_only=True)
class Balance(Amounts):
    allocation: Decimal = field(init=False)
    encumbered: Decimal = field(init=False)

    @property
    def available(self) -> Decimal:
        return self.allocation - self.encumbered - self.awaiting_payment - self.spent

    @property
    def overspent(self) -> bool:
        return self.available < 0


@dataclass(kw_only=True)
class FundBalance(Balance):
    fund: Fund
    as_of: datetime | None
    budgets: list[Budget] = field(default_factory=list)
    movements: list[FundMovement] = field(default_factory=list)

    def gain(self, movement: FundMovement) -> Decimal:
        return movement.amount if movement.to_fund_id == self.fund.pk else -movement.amount


@dataclass
class Balances:
    ledger: Ledger
    calendar: Calendar
    fiscal_year: FiscalYear
    #: A row for each fund, and another for each further currency that it was charged in.
    funds: list[FundBalance]

    @cached_property
    def totals(self) -> list[Balance]:
        """Of the funds alone, for each currency."""
        totals: dict[str | None, Balance] = {}
        for row in self.funds:
            total = totals.setdefault(row.currency, Balance(currency=row.currency))
            for name in FIGURES:
                total.add(name, getattr(row, name))
        return sorted(totals.values(), key=lambda total: total.currency or "")

    @cached_property
    def unassigned(self) -> list[Unassigned]:
        rows: dict[str | None, Unassigned] = {}
        for each in spending.sums_unassigned(self.ledger, self.calendar, self.fiscal_year):
            row = rows.setdefault(each.currency, Unassigned(currency=each.currency))
            row.count(each)
            row.add(str(each.owner), each.amount)
        return sorted(rows.values(), key=lambda row: row.currency or "")


def balances(ledger: Ledger, calendar: Calendar, year: FiscalYear) -> Balances:
    return of_each([ledger], calendar, year)[0]


def of_each(ledgers: list[Ledger], calendar: Calendar, year: FiscalYear) -> list[Balances]:
    """For ledgers that give this year the same dates. It takes no more queries than one ledger does."""
    funds = list(Fund.objects.filter(ledger__in=ledgers).order_by("code", "name", "pk"))
    books = _Books(funds, calendar, year)
    return [
        Balances(ledger, calendar, year, books.rows([fund for fund in funds if fund.ledger_id == ledger.pk]))
        for ledger in ledgers
    ]


def rows_of(fund: Fund, calendar: Calendar, year: FiscalYear) -> list[FundBalance]:
    """As its ledger's balances have them. The first is in its own currency, which it may take from the other funds."""
    funds = list(fund.ledger.funds.all()) if fund.ledger and not money.code(fund.currency) else [fund]
    return [row for row in _Books(funds, calendar, year).rows(funds) if row.fund == fund]


class _Books:
    """All that is known of some funds in one year, by each fund's id."""

    def __init__(self, funds: list[Fund], calendar: Calendar, year: FiscalYear) -> None:
        ids = [fund.pk for fund in funds]
        self.budgets: dict[UUID | None, list[Budget]] = defaultdict(list)
        for budget in year.budgets.filter(fund__in=ids).order_by("pk"):
            self.budgets[budget.fund_id].append(budget)
        self.movements: dict[UUID | None, list[FundMovement]] = defaultdict(list)
        for movement in year.movements.filter(Q(from_fund__in=ids) | Q(to_fund__in=ids)):
            self.movements[movement.from_fund_id].append(movement)
            self.movements[movement.to_fund_id].append(movement)
        self.as_of = {pk: _latest(budget.effective_as_of for budget in self.budgets[pk]) for pk in ids}
        self.sums: dict[UUID | str, list[spending.Sum]] = defaultdict(list)
        for each in spending.sums_charged(self.as_of, calendar, year):
            self.sums[each.owner].append(each)

    def rows(self, funds: list[Fund]) -> list[FundBalance]:
        """Of one ledger's funds."""
        named = {money.code(fund.currency) for fund in funds} - {""}
        in_sight = named or {each.currency for fund in funds for each in self.sums[fund.pk] if each.currency}
        usual = in_sight.pop() if len(in_sight) == 1 else None
        rows: list[FundBalance] = []
        for fund in funds:
            own = FundBalance(fund=fund, currency=money.code(fund.currency) or usual, as_of=self.as_of[fund.pk])
            _open(own, self.budgets[fund.pk], self.movements[fund.pk])
            rows += _with_spending(own, self.sums[fund.pk])
        return rows


def _latest(moments: Iterable[datetime | None]) -> datetime | None:
    return max(filter(None, moments), key=days.meant, default=None)


def _open(row: FundBalance, budgets: list[Budget], movements: list[FundMovement]) -> None:
    row.budgets, row.movements = budgets, movements
    for budget in budgets:
        for name, column in ON_A_BUDGET.items():
            row.add(name, getattr(budget, column))
    for movement in movements:
        row.add("allocation", row.gain(movement))


def _with_spending(own: FundBalance, sums: list[spending.Sum]) -> list[FundBalance]:
    rows = {own.currency: own}
    for each in sorted(sums, key=lambda each: each.currency or ""):
        rows.setdefault(each.currency, FundBalance(fund=own.fund, currency=each.currency, as_of=own.as_of)).count(each)
    return list(rows.values())
