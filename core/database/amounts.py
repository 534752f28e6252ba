"""The one rule for converting and rounding money, as SQL. Balances, holds, files and `pull` all go by it.

Each function takes SQL and returns SQL. A `voucher` is the alias of a row that has a voucher's columns.
Rounding is half away from zero, which is what PostgreSQL's `round` does.
"""

from core.values.money import UNUSUAL_PLACES, USUAL_PLACES


def code(currency: str) -> str:
    return f"upper(trim({currency}))"


def places(currency: str) -> str:
    """The digits of the currency's minor unit."""
    cases = ""
    for digits in sorted(set(UNUSUAL_PLACES.values())):
        codes = ", ".join(f"'{name}'" for name, its in UNUSUAL_PLACES.items() if its == digits)
        cases += f" WHEN {code(currency)} IN ({codes}) THEN {digits}"
    return f"CASE{cases} ELSE {USUAL_PLACES} END"


def _is_nearly_whole(amount: str, digits: str) -> str:
    """Floats have some 16 digits, and a sum of them a few less."""
    return f"abs({amount} - round({amount}, {digits})) <= greatest(1e-8, abs({amount}) * 1e-14)"


def without_noise(amount: str, digits: str) -> str:
    """3.3000000000000003 becomes 3.30. Any other amount stays digit for digit, 13.368875 too."""
    noisy = f"min_scale({amount}) > {digits} AND {_is_nearly_whole(amount, digits)}"
    return f"CASE WHEN {noisy} THEN round({amount}, {digits}) ELSE {amount} END"


def has_fraction(amount: str, digits: str) -> str:
    """True of an amount that no bank can pay, such as 13.368875 dollars or 500.5 yen."""
    return f"(min_scale({amount}) > {digits} AND NOT {_is_nearly_whole(amount, digits)})"


def rate(voucher: str) -> str:
    """NULL if the currencies differ and the voucher has none."""
    same = f"{code(f'{voucher}.invoice_currency')} = {code(f'{voucher}.system_currency')}"
    return f"coalesce(nullif({voucher}.exchange_rate, 0), CASE WHEN {same} THEN 1 END)"


def converted(amount: str, voucher: str) -> str:
    """From the invoice's currency to the system's, not yet rounded. NULL without a rate."""
    divides = f"upper(trim({voucher}.operation_mode)) = 'DIVIDE'"
    return f"CASE WHEN {divides} THEN round({amount}, 30) / {rate(voucher)} ELSE ({amount}) * {rate(voucher)} END"


def in_system_currency(amount: str, voucher: str) -> str:
    """Converted and rounded. Without a rate, the amount is taken as it is."""
    return f"round(coalesce({converted(amount, voucher)}, {amount}), {places(f'{voucher}.system_currency')})"
