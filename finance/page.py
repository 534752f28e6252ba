"""The balances as the ledger's admin page shows them."""

from decimal import Decimal
from typing import Any

from core.values import dates, money
from finance.balances import Balance, balances
from finance.models import Ledger
from finance.years import Calendar, period


def context(ledger: Ledger, wanted: str | None) -> dict[str, Any]:
    calendar = Calendar.of(ledger)
    if not calendar.years:
        return {}
    chosen = calendar.find(wanted) if wanted else None
    year = chosen or calendar.only_year_at(dates.now()) or calendar.years[0]
    result = balances(ledger, calendar, year)
    return {
        "years": calendar.years,
        "year": year,
        "unknown_year": bool(wanted and not chosen),
        "dateless": period(year) is None,
        "overspent": len({row.fund.pk for row in result.funds if row.overspent}),
        "funds": [_shown(row) for row in result.funds],
        "totals": [_shown(row) for row in result.totals],
        "unassigned": [
            {
                name: money.shown(value, row.currency) if isinstance(value, Decimal) else value
                for name, value in vars(row).items()
            }
            for row in result.unassigned
        ],
    }


def _shown(row: Balance) -> dict[str, Any]:
    """The bar's length stands for the allocation, or for what is used where that is more."""
    parts = {"spent": row.spent, "awaiting": row.awaiting_payment, "encumbered": row.encumbered}
    used = max(row.allocation - row.available, Decimal())
    length = max(row.allocation, used) or 1
    # A negative part has no width of its own, so the others shrink to leave the right amount free.
    positive = sum(max(part, Decimal()) for part in parts.values()) or 1
    figures = row.allocation, row.encumbered, row.awaiting_payment, row.spent
    return {
        "row": row,
        "figures": [money.shown(figure, row.currency) for figure in figures],
        "available": money.shown(row.available, row.currency),
        "widths": {name: f"{max(part, Decimal()) / positive * used / length:.2%}" for name, part in parts.items()},
        "limit": f"{max(row.allocation, Decimal()) / length:.2%}",
        "used": f"{used / row.allocation:,.0%}" if row.allocation > 0 else "",
    }
