from decimal import Decimal

import pytest

from finance.models import Budget
from tests.support.api import new_id


@pytest.fixture
def budget(folio):
    years = [
        {
            "id": new_id(),
            "name": f"{series} {year}",
            "code": f"{series}{year}",
            "series": series,
            "periodStart": f"{year}-01-01T00:00:00.000+00:00",
            "periodEnd": f"{year}-12-31T23:59:59.000+00:00",
        }
        for series, year in [("FY", 2029), ("FY", 2030), ("FY", 2031), ("GRANT", 2031)]
    ]
    folio.records["fiscalYears"] = years
    ledger = {"name": "Main", "code": "M", "ledgerStatus": "Active", "currency": "EUR"}
    ledger = folio.add("ledgers", ledger | {"id": new_id(), "fiscalYearOneId": years[1]["id"]})
    fund = {"name": "History", "code": "HIST", "fundStatus": "Frozen", "tags": {"tagList": ["old"]}}
    fund = folio.add("funds", fund | {"id": new_id(), "ledgerId": ledger["id"]})
    figures = {"initialAllocation": 1000, "allocationTo": 200, "allocationFrom": 50, "netTransfers": Decimal("-0.10")}
    figures |= {"encumbered": 900, "awaitingPayment": 100, "expenditures": Decimal("300.30"), "credits": 20}
    links = {"id": new_id(), "fundId": fund["id"], "fiscalYearId": years[2]["id"]}
    return folio.add("budgets", links | figures | {"name": "HIST-FY2031", "budgetStatus": "Active"})


def test_it_maps_todays_finance_records(folio, pull, api, budget):
    assert "funds: dropped properties that Octavo does not have: tags.tagList." in pull("budgets").text
    [ledger], [fund], [pulled] = api.find("/ledger"), api.find("/fund"), api.find("/budget")
    assert ledger["fiscal_years"] == [year["id"] for year in folio.records["fiscalYears"][1:3]]
    assert (ledger["ledger_status"], fund["fund_status"], fund["currency"]) == ("Active", "Frozen", "EUR")
    assert api.read(f"/fiscal_year/{budget['fiscalYearId']}")["end_date"] == "2031-12-31T23:59:59.000+00:00"
    assert pulled == {
        "id": budget["id"],
        "name": "HIST-FY2031",
        "code": "HIST-FY2031",
        "budget_status": "Active",
        "fund_id": fund["id"],
        "fiscal_year_id": budget["fiscalYearId"],
        "allocation": Decimal("1149.90"),
        "encumbered": 900,
        "awaiting_payment": 100,
        "expenditures": Decimal("280.30"),
        "available": Decimal("-130.40"),
        "over_encumbrance": Decimal("130.40"),
        "tags": [],
    }


def test_figures_follow_the_source_until_staff_set_one(pull, budget):
    pull("budgets")
    first = Budget.objects.get().effective_as_of
    budget["encumbered"] = 800
    pull("budgets")
    assert Budget.objects.get().effective_as_of == first
    budget["expenditures"] += 1
    pull("budgets")
    assert Budget.objects.get().effective_as_of > first
    Budget.objects.update(allocation=5)
    budget |= {"encumbered": 700, "budgetStatus": "Closed"}
    pull("budgets")
    assert Budget.objects.values_list("allocation", "encumbered", "budget_status").get() == (5, 800, "Closed")


def test_a_figure_that_is_no_number_is_not_taken_for_zero(pull, budget):
    budget["credits"] = "twenty"
    assert "credits is no number" in pull("budgets", ok=False).text
    assert not Budget.objects.exists()
