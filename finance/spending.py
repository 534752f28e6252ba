"""The shares of vouchers that lie behind a figure. Balances sum them, and statements list them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from itertools import chain
from typing import NamedTuple
from uuid import UUID

from django.db import connection
from django.db.models import Case, Q, QuerySet, Value, When

from core.database import amounts
from core.database.calendar import meant_sql
from core.values import days
from finance.models import FiscalYear, Fund, Ledger, Share
from finance.years import Calendar

COLUMNS = "voucher_id, fund_id, fiscal_year_id, date, entered, currency, paid, amount"
#: Why an amount is unassigned.
REASONS = {"no_fiscal_year": "No fiscal year", "no_fund": "No known fund", "left_over": "Not distributed"}

_sources: set[str] = set()


def add_source(select: str) -> None:
    """Count more than vouchers: SQL that gives the columns `date`, `fund_id`, `currency`, `paid` and `amount`.

    `fund_id` is null for what was distributed to no fund.
    """
    _sources.add(select)


class Described(NamedTuple):
    number: str
    vendor: str
    invoice: str


#: Set by the app `vouchers`, which this one may not import.
describe_vouchers: Callable[[list[UUID]], Mapping[UUID, Described]]


class Query(NamedTuple):
    sql: str
    parameters: tuple[object, ...] = ()

    @classmethod
    def of(cls, shares: QuerySet[Share], *more: str) -> "Query":
        return cls(*shares.values(*COLUMNS.split(", "), *more).query.sql_with_params())

    def within(self, sql: str, *parameters: object) -> "Query":
        """A query that has this one in place of `{}`, before any parameter of its own."""
        return Query(sql.replace("{}", self.sql), (*self.parameters, *parameters))

    def rows(self, *, many: bool = False) -> Iterator[tuple]:
        """`many` keeps them on the server until they are read, which needs a transaction."""
        with connection.chunked_cursor() if many else connection.cursor() as cursor:
            cursor.execute(_with_other_sources(self.sql), self.parameters)  # type: ignore[arg-type]
            yield from chain.from_iterable(iter(lambda: cursor.fetchmany(2000), []))


def _with_other_sources(sql: str) -> str:
    """For this query, the table's name stands for its rows and the sources'. A source may refer to `other_years`."""
    if not _sources:
        return sql
    theirs = f"NULL, fund_id, NULL, date, date, {amounts.code('currency')}, paid, amount"
    union = "".join(f" UNION ALL SELECT {theirs} FROM ({source}) source" for source in _sources)
    return f"""
        WITH other_years AS (SELECT tstzmultirange()), finance_share AS (SELECT {COLUMNS} FROM finance_share{union})
        SELECT * FROM ({sql}) answer
    """


def charged(as_of: Mapping[UUID, datetime | None], calendar: Calendar, year: FiscalYear) -> Query:
    """To these funds in this year, after each one's moment in `as_of`: its budget has what came before.

    A voucher that is dated with just the day of that moment comes after it if it was entered later on that day.
    """
    if not as_of:
        return Query.of(Share.objects.filter(amount=0))
    shares = Query.of(Share.objects.filter(calendar.in_year(year), fund_id__in=list(as_of)))
    moments = {fund: days.meant(moment) for fund, moment in as_of.items() if moment}
    if not moments:
        return shares
    starts = [_start_of_its_day(moment) for moment in moments.values()]
    date = meant_sql("date")
    return shares.within(
        f"""
        SELECT share.* FROM ({{}}) share
        LEFT JOIN unnest(%s::uuid[], %s::timestamptz[], %s::timestamptz[]) budget (fund_id, as_of, day) USING (fund_id)
        WHERE as_of IS NULL OR date > as_of + '24 hours' OR date > as_of - '48 hours'::interval AND (
            {date} > as_of OR {date} = day AND entered > as_of AND entered < day + '24 hours'
        )
        """,
        list(moments),
        list(moments.values()),
        starts,
    )


def _start_of_its_day(moment: datetime) -> datetime | None:
    return None if days.is_start(moment) or moment.year == 1 else days.start_of(days.day_of(moment))


def unassigned(ledger: Ledger, calendar: Calendar, year: FiscalYear) -> Query:
    """What this ledger's funds do not get in any year, and no other ledger's either. It adds the column `reason`."""
    strays = _funds_in_no_ledger()
    no_year, this_year = calendar.in_year(None), calendar.in_year(year)
    nobodys = Q(fund_id=None) | Q(fund_id__in=strays)
    ours = Q(fund_id__in=list(ledger.funds.values_list("pk", flat=True)))
    reason = Case(
        When(no_year, then=Value("no_fiscal_year")),
        When(fund_id=None, then=Value("left_over")),
        default=Value("no_fund"),
    )
    shares = Share.objects.filter((nobodys | ours) & no_year | nobodys & this_year)
    return Query.of(shares.annotate(reason=reason), "reason")


def _funds_in_no_ledger() -> list[UUID]:
    """Of those that shares name. It steps through the index from one fund to the next, and reads no other share."""
    named = f"""
        WITH RECURSIVE named (id) AS (
            (SELECT fund_id FROM finance_share WHERE fund_id IS NOT NULL ORDER BY 1 LIMIT 1)
            UNION ALL
            SELECT (SELECT fund_id FROM finance_share WHERE fund_id > id ORDER BY 1 LIMIT 1) FROM named
            WHERE id IS NOT NULL
        )
        SELECT id FROM named WHERE id IS NOT NULL
        EXCEPT SELECT id FROM {Fund._meta.db_table} WHERE ledger_id IS NOT NULL
    """
    return [pk for (pk,) in Query(named).rows()]


class Sum(NamedTuple):
    #: A fund's id, or the reason why the amount is unassigned.
    owner: UUID | str
    currency: str | None
    paid: bool
    amount: Decimal


def sums(shares: Query, by: str) -> Iterable[Sum]:
    summed = f"SELECT {by}, nullif(currency, ''), paid, sum(amount) FROM ({{}}) s GROUP BY {by}, currency, paid"
    return map(Sum._make, shares.within(summed).rows())
