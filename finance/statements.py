"""The entries behind a balance, in order, each with what was available after it."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple
from uuid import UUID

from core.database.calendar import meant_sql, utc_midnight_sql
from core.values import money
from finance import spending
from finance.balances import ON_A_BUDGET, FundBalance
from finance.models import FiscalYear, Ledger
from finance.years import Calendar, period

OPENING, MOVEMENT, VOUCHER = KINDS = "opening", "movement", "voucher"
FIGURE = "CASE WHEN paid THEN 'spent' ELSE 'awaiting_payment' END"


class Entry(NamedTuple):
    date: datetime | None
    kind: str
    #: The figure of the balances that it is a part of.
    figure: str
    #: The id of the budget, the movement or the voucher.
    record_id: UUID | None
    fund_id: UUID | None
    #: What it adds to `available`, so that spending is negative.
    amount: Decimal
    available: Decimal = Decimal()


class Summed(NamedTuple):
    earliest: datetime | None
    kind: str
    figure: str
    entries: int
    amount: Decimal


@dataclass
class Statement:
    currency: str | None
    shares: spending.Query
    #: The same shares, summed as far as a chart and a count allow.
    in_short: spending.Query
    #: Opening figures and movements. They are few, so they travel to the database to be merged with the shares.
    others: list[Entry] = field(default_factory=list)
    #: Only the entries of this figure, if one is named. `available` still counts them all.
    figure: str = ""

    @classmethod
    def of(cls, rows: list[FundBalance], calendar: Calendar, year: FiscalYear, figure: str = "") -> "Statement":
        """Of one fund or several, all in one currency."""
        which = {row.fund.pk: row.as_of for row in rows}, calendar, year
        others = [entry for row in rows for entry in _opening_and_movements(row, year)]
        return cls(
            rows[0].currency if rows else None, spending.charged(*which), spending.in_short(*which), others, figure
        )

    @classmethod
    def of_unassigned(
        cls, ledger: Ledger, calendar: Calendar, year: FiscalYear, currency: str | None, reason: str, figure: str
    ) -> "Statement":
        shares = spending.unassigned(ledger, calendar, year)
        shares = shares.within("SELECT * FROM ({}) s WHERE %s IN ('', reason)", reason)
        return cls(currency, shares, spending.one_by_one(shares), figure=figure)

    @property
    def _all(self) -> spending.Query:
        return self.shares.within(
            f"""
            SELECT date, '{VOUCHER}' AS kind, {FIGURE} AS figure,
                voucher_id AS record_id, fund_id, -amount AS amount, entered, 0 AS place
            FROM ({{}}) share WHERE currency = %s
            UNION ALL
            SELECT date, kind, figure, record_id, fund_id, amount, date, place
            FROM unnest(%s::timestamptz[], %s::text[], %s::text[], %s::uuid[], %s::uuid[], %s::numeric[])
                WITH ORDINALITY other (date, kind, figure, record_id, fund_id, amount, place)
            """,
            self.currency or "",
            *([getattr(entry, name) for entry in self.others] for name in Entry._fields[:6]),
        )

    def entries(self, offset: int = 0, limit: int | None = None, *, many: bool = False) -> Generator[Entry, None, None]:
        """The opening figures come first, and are dated no later than anything that follows."""
        moment = f"CASE kind WHEN '{OPENING}' THEN '-infinity' ELSE {meant_sql('date')} END"
        running = f"""
            SELECT * FROM (
                SELECT date, kind, figure, record_id, fund_id, amount,
                    sum(amount) OVER (ORDER BY {moment}, place, entered, record_id, fund_id ROWS UNBOUNDED PRECEDING)
                FROM ({{}}) entry
            ) running WHERE %s IN ('', figure) OFFSET %s LIMIT %s
        """
        earliest = min((each.earliest for each in self.summary if each.earliest), default=None)
        for entry in map(Entry._make, self._all.within(running, self.figure, offset, limit).rows(many=many)):
            yield entry._replace(date=earliest) if entry.kind == OPENING else entry

    @cached_property
    def summary(self) -> list[Summed]:
        """Of all figures, by days of UTC or by weeks, which is close enough for a chart."""
        summed = f"""
            SELECT min(date), '{VOUCHER}', {FIGURE}, sum(shares), -sum(amount) FROM ({{}}) s WHERE currency = %s
            GROUP BY {utc_midnight_sql("date")}, paid HAVING sum(shares) > 0
        """
        others = [Summed(entry.date, entry.kind, entry.figure, 1, entry.amount) for entry in self.others]
        return [*others, *map(Summed._make, self.in_short.within(summed, self.currency or "").rows())]

    def count(self) -> int:
        return sum(each.entries for each in self.summary if self.figure in ("", each.figure))

    def total(self) -> Decimal:
        return sum((each.amount for each in self.summary if self.figure in ("", each.figure)), Decimal())


def _opening_and_movements(row: FundBalance, year: FiscalYear) -> Iterator[Entry]:
    zero, dates = money.rounded(Decimal(), row.currency), period(year)
    for budget in row.budgets:
        for figure, column in ON_A_BUDGET.items():
            amount = (getattr(budget, column) or 0) + zero
            if amount or figure == "allocation":
                start = year.start_date if dates else budget.created_date
                yield Entry(
                    start, OPENING, figure, budget.pk, row.fund.pk, amount if figure == "allocation" else -amount
                )
    for movement in sorted(row.movements, key=lambda movement: (movement.created_date, bool(movement.reverses_id))):
        yield Entry(movement.created_date, MOVEMENT, "allocation", movement.pk, row.fund.pk, row.gain(movement) + zero)
