from decimal import Decimal

import pytest

from tests.support import vouchers as wire
from vouchers.models.groups import DEFAULT_GROUP


def percent(fund, value=100):
    return {"fundId": fund["id"], "distributionType": "percentage", "value": Decimal(value)}


def fixed(fund, value):
    return {"fundId": fund["id"], "distributionType": "amount", "value": Decimal(value)}


class Books:
    """One ledger with the fiscal year 2031, driven through the API."""

    def __init__(self, api):
        self.api, self.group = api, str(DEFAULT_GROUP)
        self.year = self.add_year("2031-01-01", "2031-12-31")
        self.ledger = api.create("/ledger", {"name": "Main", "code": "MAIN", "fiscal_years": [self.year["id"]]})
        self.url = f"/ledger/{self.ledger['id']}/balances"

    def add_year(self, start, end):
        return self.api.create(
            "/fiscal_year", {"name": f"From {start}", "code": "FY", "start_date": start, "end_date": end}
        )

    def fund(self, code, **values):
        return self.api.create(
            "/fund", {"name": code, "code": code, "currency": "USD", "ledger_id": self.ledger["id"]} | values
        )

    def budget(self, fund, **values):
        usual = {"name": "Budget", "code": "B", "fund_id": fund["id"], "fiscal_year_id": self.year["id"]}
        return self.api.create("/budget", usual | values)

    def voucher(self, amount, *shares, lines=None, **changes):
        voucher = self.api.create(wire.VOUCHERS, wire.voucher(self.group, amount=Decimal(amount), **changes))
        for part, its in [(amount, shares)] if lines is None else lines:
            self.api.create(wire.LINES, wire.line(voucher, amount=Decimal(part), fundDistributions=list(its)))
        return voucher

    def move(self, amount, giver=None, taker=None, **values):
        funds = {"from_fund_id": giver and giver["id"], "to_fund_id": taker and taker["id"]}
        usual = {"fiscal_year_id": self.year["id"], "amount": Decimal(amount), "reason": "Agreed"}
        return self.api.post("/fund_movement", usual | funds | values)

    def statement(self, fund, **query):
        query = {"fiscal_year": self.year["id"], "limit": 1000} | query
        return self.api.read(f"/fund/{fund['id']}/statement", **query)["entries"]

    def available(self, year=None):
        return {row["code"]: str(row["available"]) for row in self.balances(year)["funds"]}

    def balances(self, year=None):
        return self.api.read(self.url, fiscal_year=(year or self.year)["id"])

    def awaiting(self, year=None):
        """What awaits payment, as text, by fund code."""
        answer = self.balances(year)
        rows = answer["funds"] + answer["unassigned"]
        return {row.get("code", "unassigned"): str(row["awaiting_payment"]) for row in rows if row["awaiting_payment"]}


@pytest.fixture
def books(api):
    return Books(api)
