"""What other apps have spent from funds, summed for one ledger and fiscal year."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from django.db import connection
from psycopg.types.multirange import Multirange
from psycopg.types.range import Range

from finance.models import FiscalYear, Ledger
from finance.years import Calendar, period

_sources: set[str] = set()


def add_source(select: str) -> None:
    """Register SQL that gives the columns `date`, `fund_id`, `currency`, `paid` and `amount`.

    `fund_id` is null for what was distributed to no fund. Rows whose date lies in the multirange `other_years`
    are of no use, so a source can save work by leaving out `date <@ (TABLE other_years)`.
    """
    _sources.add(select)


class Sum(NamedTuple):
    #: Exactly one of `fund_id` and `reason`, which says why the amount is unassigned, is set.
    fund_id: UUID | None
    reason: str | None
    currency: str
    paid: bool
    amount: Decimal


_SUMS = """
    WITH this_year AS (SELECT %(own)s::tstzmultirange - %(before)s::tstzmultirange),
    other_years AS (SELECT %(all)s::tstzmultirange - (TABLE this_year)),
    share AS ({sources}),
    placed AS (
        SELECT share.*, CASE
            WHEN (share.date <@ (TABLE this_year)) IS NOT TRUE THEN 'no_fiscal_year'
            WHEN share.fund_id IS NULL THEN 'left_over'
            WHEN fund.ledger_id IS NULL THEN 'no_fund'
        END AS reason
        FROM share LEFT JOIN finance_fund fund ON fund.id = share.fund_id
        WHERE (share.date <@ (TABLE other_years)) IS NOT TRUE AND coalesce(fund.ledger_id = %(ledger)s, true)
    )
    SELECT CASE WHEN reason IS NULL THEN fund_id END, reason, currency, paid, sum(amount)
    FROM placed LEFT JOIN unnest(%(funds)s::uuid[], %(as_of)s::timestamptz[]) budget (fund_id, as_of) USING (fund_id)
    WHERE amount <> 0 AND (reason IS NOT NULL OR as_of IS NULL OR date > as_of)
    GROUP BY 1, 2, 3, 4
"""


def _dates(years: list[FiscalYear]) -> Multirange[datetime]:
    return Multirange(Range(*dates, "[]") for dates in map(period, years) if dates)


def sums(ledger: Ledger, calendar: Calendar, year: FiscalYear, as_of: dict[UUID, datetime]) -> Iterator[Sum]:
    """One query. What a fund spent up to its time in `as_of` is left out, since its budget has that already."""
    if not _sources:
        return
    sources = " UNION ALL ".join(f"SELECT date, fund_id, currency, paid, amount FROM ({sql}) s" for sql in _sources)
    parameters = {
        "own": _dates([year]),
        "before": _dates(calendar.years[: calendar.years.index(year)]),
        "all": _dates(calendar.years),
        "ledger": ledger.pk,
        "funds": list(as_of),
        "as_of": list(as_of.values()),
    }
    with connection.cursor() as cursor:
        cursor.execute(_SUMS.format(sources=sources), parameters)  # type: ignore[arg-type]
        yield from map(Sum._make, cursor)
