"""Balances against a plain model, in fractions."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction

from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.finance.conftest import fixed, percent
from tests.support.api import new_id

AS_OF = "2031-06-01"
YEAR_OF = {"2031-02-01": 0, "2031-09-01": 0, "2031-12-31T23:00Z": 0, "2032-01-01": 1, "2040-01-01": None, None: None}
money = st.integers(-50_000, 50_000).map(lambda cents: Decimal(cents).scaleb(-2))
funds = st.sampled_from(["A", "B", "BUDGETED", "OTHER", "UNKNOWN"])
shares = st.tuples(st.just(fixed), funds, money) | st.tuples(
    st.just(percent), funds, st.sampled_from(["100", "50", "33.333", "12.5", "0.7"])
)
vouchers = st.fixed_dictionaries(
    {
        "amount": money,
        "lines": st.lists(st.tuples(money, st.lists(shares, min_size=1, max_size=4)), max_size=3),
        "type": st.sampled_from(["Voucher", "Credit", "Pre-payment"]),
        "status": st.sampled_from(["Awaiting payment", "Paid", "Cancelled"]),
        "voucherDate": st.sampled_from(list(YEAR_OF)),
        "systemCurrency": st.sampled_from(["USD", "EUR"]),
        "exchangeRate": st.sampled_from([None, "1.0825", "0.3"]),
    }
)


def to_cents(value):
    return Fraction(int(value * 100 + Fraction(1 if value > 0 else -1, 2)), 100)


def split(voucher):
    """Amounts by fund code, and what is left over under None."""
    credit = voucher["type"] == "Credit"
    rate = Fraction(voucher["exchangeRate"] or (1 if voucher["systemCurrency"] == "USD" else 0))
    turn = -1 if credit and sum(amount for amount, _ in voucher["lines"]) > 0 else 1
    result = Counter()
    for amount, its in voucher["lines"]:
        amount, so_far = Fraction(amount) * turn, Fraction()
        against = amount * Fraction(sum(value for kind, _, value in its if kind is fixed)) < 0
        for kind, fund, value in its:
            exact = Fraction(value) * (amount / 100 if kind is percent else -rate if against else rate)
            result[fund] += to_cents(so_far + exact) - to_cents(so_far)
            so_far += exact
    result[None] = Fraction(-abs(voucher["amount"]) if credit else voucher["amount"]) - result.total()
    return result


def modelled(entered, year):
    rows = Counter()
    for voucher in entered:
        fits, date = YEAR_OF[voucher["voucherDate"]], voucher["voucherDate"]
        if voucher["status"] != "Cancelled" and fits in (year, None):
            for fund, amount in split(voucher).items():
                if fund != "OTHER" and not (fund == "BUDGETED" and fits == 0 and date <= AS_OF):
                    row = "unassigned" if fits is None or fund in (None, "UNKNOWN") else fund
                    rows[row, voucher["systemCurrency"], voucher["status"]] += amount
    return rows


def counted(rows):
    found = Counter()
    for row in rows:
        for status, column in ("Awaiting payment", "awaiting_payment"), ("Paid", "spent"):
            found[row.get("code", "unassigned"), row["currency"], status] += Fraction(row[column])
    return found


def enter(books, known, entered):
    for voucher in entered:
        lines = [(part, [kind(known[fund], value) for kind, fund, value in its]) for part, its in voucher["lines"]]
        books.voucher(**voucher | {"lines": lines})


def test_every_row_is_what_the_model_says(books, api):
    known = {code: books.fund(code) for code in ("A", "B", "BUDGETED")} | {"UNKNOWN": {"id": new_id()}}
    known["OTHER"] = books.fund("OTHER", ledger_id=api.create("/ledger", {"name": "Other", "code": "O"})["id"])
    books.budget(known["BUDGETED"], as_of=AS_OF)
    years = [books.year, books.add_year("2032-01-01", "2032-12-31")]

    @settings(max_examples=40)
    @given(st.lists(vouchers, min_size=2, max_size=6))
    def check(entered):
        with transaction.atomic():
            enter(books, known, entered)
            answers = [books.balances(year) for year in years]
            transaction.set_rollback(True)
        for number, answer in enumerate(answers):
            assert counted(answer["funds"] + answer["unassigned"]) == modelled(entered, number)

    check()


def test_the_funds_and_the_unassigned_add_up_to_the_vouchers(books):
    known = {code: books.fund(code) for code in ("A", "B", "BUDGETED", "OTHER")} | {"UNKNOWN": {"id": new_id()}}

    @settings(max_examples=25)
    @given(st.lists(vouchers, min_size=2, max_size=6))
    def check(entered):
        with transaction.atomic():
            enter(books, known, entered)
            answer = books.balances()
            transaction.set_rollback(True)
        owed = Counter()
        for voucher in entered:
            if voucher["status"] != "Cancelled":
                amount = -abs(voucher["amount"]) if voucher["type"] == "Credit" else voucher["amount"]
                owed["unassigned", voucher["systemCurrency"], voucher["status"]] += Fraction(amount)
        assert counted(answer["totals"] + answer["unassigned"]) == owed
        assert all((100 * amount).denominator == 1 for amount in counted(answer["funds"]).values())

    check()
