"""A ledger's position in one fiscal year: its budgets' figures, and what was spent since."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from uuid import UUID

from finance import spending
from finance.models import Budget, FiscalYear, Fund, Ledger
from finance.years import Calendar

ZERO = Decimal("0.00")


@dataclass(kw_only=True)
class Spent:
    currency: str | None
    awaiting_payment: Decimal = ZERO
    spent: Decimal = ZERO

    def count(self, more: spending.Sum) -> None:
        if more.paid:
            self.spent += more.amount
        else:
            self.awaiting_payment += more.amount


@dataclass(kw_only=True)
class Unassigned(Spent):
    no_fiscal_year: Decimal = ZERO
    no_fund: Decimal = ZERO
    left_over: Decimal = ZERO

    def count(self, more: spending.Sum) -> None:
        super().count(more)
        setattr(self, str(more.reason), getattr(self, str(more.reason)) + more.amount)


@dataclass(kw_only=True)
class Balance(Spent):
    allocation: Decimal = ZERO
    encumbered: Decimal = ZERO

    def add(self, *figures: Decimal | None) -> None:
        for name, figure in zip(("allocation", "encumbered", "awaiting_payment", "spent"), figures, strict=True):
            setattr(self, name, getattr(self, name) + (figure or ZERO))

    @property
    def available(self) -> Decimal:
        return self.allocation - self.encumbered - self.awaiting_payment - self.spent

    @property
    def overspent(self) -> bool:
        return self.available < 0


@dataclass(kw_only=True)
class FundBalance(Balance):
    fund: Fund
    budgets: list[Budget]
    as_of: datetime | None


@dataclass
class Balances:
    ledger: Ledger
    fiscal_year: FiscalYear
    #: A row for each fund, and another for each further currency that it was charged in.
    funds: list[FundBalance]
    #: These two have a row for each currency. The totals are those of the funds alone.
    totals: list[Balance]
    unassigned: list[Unassigned]


def _currency(text: str | None) -> str | None:
    return (text or "").strip().upper() or None


def _only(currencies: set[str | None]) -> str | None:
    known = currencies - {None}
    return known.pop() if len(known) == 1 else None


def balances(ledger: Ledger, calendar: Calendar, year: FiscalYear) -> Balances:
    funds = list(ledger.funds.order_by("code", "name", "pk"))
    budgets: dict[UUID, list[Budget]] = defaultdict(list)
    for budget in year.budgets.filter(fund__ledger=ledger).order_by("pk"):
        budgets[budget.fund_id].append(budget)  # type: ignore[index]
    as_of = {fund: max(budget.effective_as_of for budget in its) for fund, its in budgets.items()}
    sums: dict[UUID | None, list[spending.Sum]] = defaultdict(list)
    for each in spending.sums(ledger, calendar, year, as_of):
        sums[each.fund_id].append(each)
    strays = sums.pop(None, [])
    named = {_currency(fund.currency) for fund in funds} - {None}
    usual = _only(named or {_currency(each.currency) for its in sums.values() for each in its})
    rows = [row for fund in funds for row in _rows(fund, usual, budgets[fund.pk], as_of.get(fund.pk), sums[fund.pk])]
    return Balances(ledger, year, rows, _totals(rows), _unassigned(strays))


def _rows(
    fund: Fund, usual_currency: str | None, budgets: list[Budget], as_of: datetime | None, sums: list[spending.Sum]
) -> list[FundBalance]:
    own = FundBalance(fund=fund, currency=_currency(fund.currency) or usual_currency, budgets=budgets, as_of=as_of)
    for budget in budgets:
        own.add(budget.allocation, budget.encumbered, budget.awaiting_payment, budget.expenditures)
    rows = {own.currency: own}
    for each in sorted(sums, key=lambda each: _currency(each.currency) or ""):
        currency = _currency(each.currency)
        rows.setdefault(currency, FundBalance(fund=fund, currency=currency, budgets=[], as_of=as_of)).count(each)
    return list(rows.values())


def _totals(rows: list[FundBalance]) -> list[Balance]:
    totals: dict[str | None, Balance] = {}
    for row in rows:
        total = totals.setdefault(row.currency, Balance(currency=row.currency))
        total.add(row.allocation, row.encumbered, row.awaiting_payment, row.spent)
    return sorted(totals.values(), key=lambda total: total.currency or "")


def _unassigned(sums: list[spending.Sum]) -> list[Unassigned]:
    rows: dict[str | None, Unassigned] = {}
    for each in sums:
        currency = _currency(each.currency)
        rows.setdefault(currency, Unassigned(currency=currency)).count(each)
    return sorted(rows.values(), key=lambda row: row.currency or "")
