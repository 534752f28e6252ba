"""Balances and statements against `reckoning`, while vouchers are entered, changed and deleted."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.finance import reckoning
from tests.finance.reckoning import UNITS
from tests.support import vouchers as wire
from tests.support.api import new_id

AS_OF = "2031-06-01"
#: In New York. 03:00 UTC on 1 January is still the old year there, but midnight UTC names a day.
YEAR_OF = {
    "2031-01-01": 0,
    "2031-06-01T00:00-04:00": 0,
    "2031-06-02": 0,
    "2032-01-01T03:00Z": 0,
    "2032-01-01": 1,
    "2032-01-01T00:00-05:00": 1,
    "2031-01-01T04:59Z": None,
    "2040-01-01": None,
    None: None,
}
IN_THE_BUDGET = {"2031-01-01", "2031-06-01T00:00-04:00", "2031-01-01T04:59Z", None}
funds = st.sampled_from(["A", "B", "BUDGETED", "OTHER", "UNKNOWN"])


@st.composite
def vouchers(draw):
    currency = draw(st.sampled_from(list(UNITS)))
    rate, mode = draw(st.sampled_from([None, "1.0825", "0.3", "10"])), draw(st.sampled_from([None, "DIVIDE"]))
    money = st.integers(-50_000, 50_000).map(lambda units: Decimal(units) / UNITS[currency])
    percents = st.sampled_from(["100", "50", "33.333", "12.5", "0.7"]).map(Decimal)
    share = st.tuples(st.just("amount"), funds, money) | st.tuples(st.just("percentage"), funds, percents)
    lines = []
    for shares in draw(st.lists(st.lists(share, min_size=1, max_size=3), max_size=3)):
        given = sum(Fraction(value) for kind, _, value in shares if kind == "amount")
        converted = given / Fraction(rate or 1) if mode else given * Fraction(rate or 1)
        units = draw(st.sampled_from([given, converted, Fraction(draw(money))])) * UNITS[currency]
        lines.append((Decimal(reckoning.whole(units)) / UNITS[currency], shares))
    noise = draw(st.sampled_from([0, 0, Decimal("4e-15")]))
    return {
        "amount": draw(st.just(sum(amount for amount, _ in lines)) | money) + noise,
        "lines": [(amount + noise * bool(amount), shares) for amount, shares in lines],
        "type": draw(st.sampled_from(["Voucher", "Credit", "Pre-payment"])),
        "status": draw(st.sampled_from(["Awaiting payment", "Paid", "Cancelled"])),
        "voucherDate": draw(st.sampled_from(list(YEAR_OF))),
        "named_year": draw(st.sampled_from([None, None, 0, 1])),
        "systemCurrency": currency,
        "invoiceCurrency": "NOK",
        "exchangeRate": rate,
        "operationMode": mode,
    }


def reckoned(entered, year):
    rows = Counter()
    for voucher in entered:
        date = voucher["voucherDate"]
        fits = YEAR_OF[date] if voucher["named_year"] is None else voucher["named_year"]
        if voucher["status"] != "Cancelled" and fits in (year, None):
            for fund, units in reckoning.split(voucher).items():
                if fund != "OTHER" and not (fund == "BUDGETED" and fits == 0 and date in IN_THE_BUDGET):
                    row = "unassigned" if fits is None or fund in (None, "UNKNOWN") else fund
                    rows[row, voucher["systemCurrency"], voucher["status"]] += units
    return rows


def counted(rows):
    found = Counter()
    for row in rows:
        for status, column in ("Awaiting payment", "awaiting_payment"), ("Paid", "spent"):
            found[row.get("code", "unassigned"), row["currency"], status] += row[column] * UNITS[row["currency"]]
    return found


class Desk:
    def __init__(self, books):
        self.books, self.api = books, books.api
        self.funds = {code: books.fund(code) for code in ("A", "B", "BUDGETED", "OTHER")} | {
            "UNKNOWN": {"id": new_id()}
        }
        self.years = [books.year, books.add_year("2032-01-01", "2032-12-31")]

    def enter(self, voucher, over=None):
        """`over` is a voucher that this one replaces, by PUT and DELETE where it can. Returns the ids."""
        year = voucher["named_year"]
        values = {name: value for name, value in voucher.items() if name not in ("lines", "named_year")}
        record = wire.voucher(self.books.group, **values, fiscalYearId=None if year is None else self.years[year]["id"])
        pk, old_lines = over or (record["id"], [])
        self._write(wire.VOUCHERS, record | {"id": pk}, bool(over))
        lines = []
        for position, (amount, shares) in enumerate(voucher["lines"]):
            shares = [{"fundId": self.funds[f]["id"], "distributionType": kind, "value": v} for kind, f, v in shares]
            lines.append(old_lines[position] if position < len(old_lines) else new_id())
            line = wire.line({"id": pk, "amount": amount}, id=lines[-1], fundDistributions=shares)
            self._write(wire.LINES, line, lines[-1] in old_lines)
        for line in old_lines[len(lines) :]:
            assert self.api.delete(f"{wire.LINES}/{line}").status_code == 204
        return pk, lines

    def _write(self, path, record, exists):
        answer = self.api.put(f"{path}/{record['id']}", record) if exists else self.api.post(path, record)
        assert answer.status_code in (201, 204), answer.text


@pytest.fixture
def desk(books, settings):
    settings.TIME_ZONE = "America/New_York"
    return Desk(books)


def test_every_row_is_as_reckoned_also_after_changes(desk, books, api):
    other = desk.funds["OTHER"]
    api.put(f"/fund/{other['id']}", other | {"ledger_id": api.create("/ledger", {"name": "Other", "code": "O"})["id"]})
    books.budget(desk.funds["BUDGETED"], as_of=AS_OF)

    @settings(max_examples=40)
    @given(st.lists(vouchers(), min_size=2, max_size=5), vouchers())
    def check(entered, former):
        with transaction.atomic():
            desk.enter(entered[0], over=desk.enter(former))
            for voucher in entered[1:]:
                desk.enter(voucher)
            answers = [books.balances(year) for year in desk.years]
            transaction.set_rollback(True)
        for number, answer in enumerate(answers):
            assert counted(answer["funds"] + answer["unassigned"]) == reckoned(entered, number)

    check()


def test_every_minor_unit_is_in_exactly_one_figure_and_each_statement_ends_at_its_balance(desk, books):
    @settings(max_examples=20)
    @given(st.lists(vouchers(), min_size=2, max_size=5))
    def check(entered):
        with transaction.atomic():
            for voucher in entered:
                desk.enter(voucher)
            answers = [books.balances(year) for year in desk.years]
            for row in answers[0]["funds"]:
                entries = books.statement({"id": row["fund_id"]}, currency=row["currency"])
                assert [0, *(entry["available"] for entry in entries)][-1] == row["available"]
            transaction.set_rollback(True)
        owed, found = Counter(), Counter()
        for voucher in entered:
            owed[voucher["systemCurrency"]] += reckoning.owed(voucher) * (voucher["status"] != "Cancelled")
        for answer in answers:
            for (_, currency, _), units in counted(answer["funds"] + answer["unassigned"]).items():
                assert units == int(units)
                found[currency] += units
        for row in answers[1]["unassigned"]:  # what fits no year shows under every year
            found[row["currency"]] -= row["no_fiscal_year"] * UNITS[row["currency"]]
        assert found == owed

    check()


def test_changing_an_allocation_by_x_changes_available_by_x(desk, books, api):
    cents = st.integers(-500_000, 500_000).map(lambda units: Decimal(units) / 100)
    figures = st.fixed_dictionaries(
        {"expenditures": st.none() | cents, "encumbered": st.none() | cents, "as_of": st.sampled_from([None, AS_OF])}
    )

    @settings(max_examples=20)
    @given(st.lists(vouchers(), max_size=3), figures, cents)
    def check(entered, figures, x):
        with transaction.atomic():
            budget = books.budget(desk.funds["A"], allocation=2500, **figures)
            for voucher in entered:
                desk.enter(voucher)
            books.voucher("7", {"fundId": desk.funds["A"]["id"], "value": 100})
            before = books.balances()["funds"][0]
            api.put(f"/budget/{budget['id']}", budget | {"allocation": 2500 + x})
            after = books.balances()["funds"][0]
            transaction.set_rollback(True)
        assert (after["available"] - before["available"], after["as_of"]) == (x, before["as_of"])

    check()
