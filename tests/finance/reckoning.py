"""The rules of docs/finance.md on paper: whole minor units and fractions. It imports nothing of Octavo's."""

from collections import Counter
from fractions import Fraction

UNITS = {"USD": 100, "EUR": 100, "JPY": 1, "KWD": 1000}


def whole(value):
    """Half away from zero."""
    return int(value + Fraction(1 if value > 0 else -1, 2))


def owed(voucher):
    units = whole(Fraction(voucher["amount"]) * UNITS[voucher["systemCurrency"]])
    return -abs(units) if voucher["type"] == "Credit" else units


def _rate(voucher):
    if not voucher["exchangeRate"]:
        return None
    rate = Fraction(voucher["exchangeRate"])
    return 1 / rate if voucher["operationMode"] == "DIVIDE" else rate


def _line(voucher, amount, shares):
    unit = UNITS[voucher["systemCurrency"]]
    line = whole(Fraction(amount) * unit)
    percents = [line * Fraction(value) / 100 if kind == "percentage" else 0 for kind, _, value in shares]
    amounts = [Fraction(value) * unit if kind == "amount" else 0 for kind, _, value in shares]
    missing = line - sum(percents)
    if line * sum(amounts) < 0 and abs(missing - sum(amounts)) >= Fraction(1, 2):
        amounts = [-each for each in amounts]
    leeway, rate = Fraction(sum(kind == "amount" for kind, _, _ in shares), 2), _rate(voucher)
    converts = rate and abs(missing - sum(amounts)) >= Fraction(1, 2) and abs(missing - sum(amounts) * rate) <= leeway
    exact = [percent + amount * (rate if converts else 1) for percent, amount in zip(percents, amounts, strict=True)]
    totals = [whole(sum(exact[:end])) for end in range(len(exact) + 1)]
    if converts:
        totals[-1] = line
    return [(fund, totals[n + 1] - totals[n]) for n, (_, fund, _) in enumerate(shares)]


def split(voucher):
    """Minor units by fund, and what is left over under None."""
    turned = voucher["type"] == "Credit" and sum(amount for amount, _ in voucher["lines"]) > 0
    result = Counter()
    for amount, shares in voucher["lines"]:
        for fund, units in _line(voucher, amount, shares):
            result[fund] += -units if turned else units
    result[None] = owed(voucher) - result.total()
    return result
