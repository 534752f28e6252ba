"""Amounts of money: each currency's minor unit, and the one way in which pages show an amount."""

from decimal import ROUND_HALF_UP, Decimal

MINUS = "\N{MINUS SIGN}"
USUAL_PLACES = 2
#: A difference this small comes from a client's floats.
NOISE = Decimal("1e-8")
#: The minor units of ISO 4217 that are not 2. Babel's say how amounts are usually printed, which for IQD, COP and
#: others is coarser than what a bank pays, and they change between its releases while stored shares must not.
UNUSUAL_PLACES = {
    **dict.fromkeys(["BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG"], 0),
    **dict.fromkeys(["RWF", "UGX", "UYI", "VND", "VUV", "XAF", "XOF", "XPF"], 0),
    **dict.fromkeys(["BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"], 3),
    **dict.fromkeys(["CLF", "UYW"], 4),
}


def code(currency: str | None) -> str:
    """The API takes any text as a currency, and `eur` and `EUR` are one."""
    return (currency or "").strip().upper()


def is_currency(currency: str) -> bool:
    from babel import numbers  # slow to import

    return numbers.is_currency(currency)


def places(currency: str | None) -> int:
    """The digits after the point: 2 for USD, 0 for JPY, 3 for KWD, and 2 for an unknown currency."""
    return UNUSUAL_PLACES.get(code(currency), USUAL_PLACES)


def rounded(amount: Decimal, currency: str | None) -> Decimal:
    """To the minor unit, and half away from zero, as `core.database.amounts` rounds."""
    return amount.quantize(Decimal(1).scaleb(-places(currency)), ROUND_HALF_UP)


def shown(amount: Decimal, currency: str | None = None) -> str:
    """Like 1,234.50, with as many places as the currency has. Finer digits are shown too, unless they are noise."""
    if abs(amount - (nearest := rounded(amount, currency))) <= NOISE:
        amount = nearest
    whole, _, fraction = f"{amount:z,f}".partition(".")
    fraction = fraction.rstrip("0").ljust(places(currency), "0")
    return f"{whole}.{fraction}".removesuffix(".").replace("-", MINUS)


def with_currency(amount: Decimal, currency: str | None) -> str:
    return f"{shown(amount, currency)} {code(currency)}".rstrip()
