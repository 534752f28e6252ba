"""Two ledgers over two fiscal years. The fund for maps is overspent."""

from datetime import timedelta

from dateutil.relativedelta import relativedelta

from core.loading.demo import Demo
from core.values import days
from finance.models import Budget, FiscalYear, Fund, FundMovement, Ledger

#: For each fund its allocation, and the percentage of that which was spent before the sample vouchers.
LEDGERS = {
    ("Books and media", "BOOKS"): [
        ("History", "HIST", 18_000, 35),
        ("Literature", "LIT", 22_000, 48),
        ("Sciences", "SCI", 30_000, 27),
        ("Maps and atlases", "MAPS", 2_500, 104),
    ],
    ("Subscriptions", "SUBS"): [("Journals", "JOUR", 64_000, 71), ("Databases", "DATA", 85_000, 55)],
}


def fill(demo: Demo) -> None:
    # The year is some months old on any day, so that the sample vouchers fall into it.
    start = demo.today.replace(day=1) - relativedelta(months=5)
    years = []
    for first in start - relativedelta(years=1), start:
        last = first + relativedelta(years=1) - timedelta(days=1)
        period = {"start_date": days.start_of(first), "end_date": days.end_of(last)}
        years.append(demo.add(FiscalYear, name=f"Fiscal year {last.year}", code=f"FY{last.year}", **period))
    previous, current = years
    for (name, code), funds in LEDGERS.items():
        ledger = demo.add(
            Ledger,
            name=name,
            code=code,
            ledger_status="Active",
            period_start=previous.start_date,
            period_end=current.end_date,
            fiscal_years=[year.pk for year in years],
        )
        for name, code, allocation, spent in funds:
            fund = demo.add(Fund, name=name, code=code, fund_status="Active", currency="USD", ledger_id=ledger.pk)
            for year, percent in (previous, demo.random.randint(92, 99)), (current, spent):
                demo.add(
                    Budget,
                    name=f"{name} {year.code}",
                    code=f"{code}-{year.code}",
                    budget_status="Active" if year == current else "Closed",
                    fund_id=fund.pk,
                    fiscal_year_id=year.pk,
                    allocation=allocation,
                    expenditures=allocation * percent // 100,
                    encumbered=allocation // 20 if year == current else 0,
                    as_of=min(year.end_date, demo.day(-60)),
                )
    # `fund` is the last one, Databases.
    demo.add(FundMovement, fiscal_year_id=current.pk, to_fund_id=fund.pk, amount=5000, reason="A gift from the Friends")
