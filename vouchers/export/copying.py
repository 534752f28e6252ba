"""What a batch holds of each voucher: its copy, as accounts payable needs it. It takes three statements."""

from uuid import UUID

from django.db import connection
from django.db.models import Model

from core.database import amounts, calendar
from vouchers.models.contents import AdjustmentContents, DistributionContents, VoucherContents

#: What FOLIO writes for a distribution that has no fund code.
NO_FUND_CODE = "Empty"
#: Converters at accounts payable go by the sign. So a credit that was given as positive is negated, with all its parts.
VOUCHERS = f"""(
    SELECT *, CASE WHEN type = 'Credit' AND amount > 0 THEN -1 ELSE 1 END AS sign,
        {amounts.places("system_currency")} AS digits, {amounts.places("invoice_currency")} AS invoice_digits
    FROM vouchers_voucher WHERE id = ANY(%(vouchers)s::uuid[]) OFFSET 0
) v"""
BATCHED = f"{VOUCHERS} JOIN vouchers_batchedvoucher b ON b.voucher_id = v.id"


def copy(vouchers: list[UUID], batch: UUID) -> None:
    with connection.cursor() as cursor:
        for statement in _vouchers(), _lines(), _adjustments():
            cursor.execute(statement, {"batch": batch, "vouchers": vouchers, "no_code": NO_FUND_CODE})


def _insert(table: str, model: type[Model], row: str, **instead: str) -> str:
    """An INSERT ... SELECT, without its FROM, that copies a model's columns from `row`, but for those given."""
    sources = {field.column: f'{row}."{field.column}"' for field in model._meta.fields} | instead
    columns = ", ".join(f'"{column}"' for column in sources)
    return f"INSERT INTO {table} ({columns}) SELECT {', '.join(sources.values())}"


def _vouchers() -> str:
    """FOLIO always writes an invoice date and a rate, so converters count on both."""
    day = calendar.as_utc_day_sql
    insert = _insert(
        "vouchers_batchedvoucher",
        VoucherContents,
        "v",
        key="gen_random_uuid()",
        parent_id="%(batch)s",
        voucher_id="v.id",
        position=f"row_number() OVER (ORDER BY {calendar.meant_sql('v.voucher_date')}, v.voucher_number, v.id)",
        amount=f"v.sign * {amounts.without_noise('v.amount', 'v.digits')}",
        disbursement_amount=amounts.without_noise("v.disbursement_amount", "v.digits"),
        exchange_rate=f"coalesce({amounts.rate('v')}, v.exchange_rate)",
        folio_invoice_no="coalesce(nullif(v.folio_invoice_no, ''), v.voucher_number)",
        voucher_date=day("v.voucher_date"),
        invoice_date=day("coalesce(v.invoice_date, v.voucher_date)"),
        disbursement_date=f"CASE WHEN v.disbursement_number IS NOT NULL THEN {day('v.disbursement_date')} END",
    )
    return f"{insert} FROM {VOUCHERS}"


def _lines() -> str:
    return f"""
        INSERT INTO vouchers_batchedvoucherline (key, parent_id, position, amount, external_account_number, fund_codes)
        SELECT gen_random_uuid(), b.key, row_number() OVER (PARTITION BY b.key ORDER BY l.created_date, l.id),
            v.sign * {amounts.without_noise("l.amount", "v.digits")}, l.external_account_number, coalesce((
                SELECT array_agg(coalesce(d.code, %(no_code)s) ORDER BY d.position, d.key)
                FROM vouchers_funddistribution d WHERE d.parent_id = l.id
            ), ARRAY[%(no_code)s])
        FROM {BATCHED} JOIN vouchers_voucherline l ON l.voucher_id = v.id
    """


def _adjustments() -> str:
    """A percentage applies to the subtotal, which is the voucher's amount without what was added to it.

    One that is included applies to the subtotal without the included percentages: 19% in 119.00 is 19.00.
    """
    adjustments = _insert(
        "vouchers_batchedadjustment",
        AdjustmentContents,
        "a",
        key="a.copy",
        parent_id="a.batched",
        value=_as_amount_if("a.type = 'Amount'", "a.value"),
        total_amount="a.sign * coalesce(a.total, round(a.dividend * a.value / nullif(a.divisor, 0), a.digits), 0)",
    )
    distributions = _insert(
        "vouchers_batchedadjustmentdistribution",
        DistributionContents,
        "d",
        key="gen_random_uuid()",
        parent_id="a.copy",
        value=_as_amount_if("d.distribution_type = 'amount'", "d.value"),
    )
    return f"""
        WITH known AS (
            SELECT a.*, b.key AS batched, v.sign, v.digits, v.invoice_digits, v.sign * b.amount AS amount,
                a.relation_to_total = 'In addition to' AS added,
                a.relation_to_total = 'Included in' AND a.type = 'Percentage' AS included, CASE
                    WHEN min_scale(a.total_amount) > v.digits THEN round(a.total_amount, v.digits)
                    WHEN a.total_amount IS NOT NULL THEN a.total_amount
                    WHEN a.type = 'Amount' THEN {amounts.in_system_currency("a.value", "v")}
                END AS total
            FROM {BATCHED} JOIN vouchers_adjustment a ON a.parent_id = v.id
        ), adjustment AS MATERIALIZED (
            SELECT *, gen_random_uuid() AS copy,
                round(100 * (amount - coalesce(sum(total) FILTER (WHERE added) OVER voucher, 0)), 30) AS dividend,
                (100 + coalesce(sum(value) FILTER (WHERE added AND total IS NULL) OVER voucher, 0))
                * (100 + CASE WHEN included THEN sum(value) FILTER (WHERE included) OVER voucher ELSE 0 END) AS divisor
            FROM known WINDOW voucher AS (PARTITION BY batched)
        ), copied AS ({adjustments} FROM adjustment a WHERE a.export_to_accounting)
        {distributions} FROM adjustment a JOIN vouchers_adjustmentdistribution d ON d.parent_id = a.key
        WHERE a.export_to_accounting
    """


def _as_amount_if(condition: str, value: str) -> str:
    return f"CASE WHEN {condition} THEN a.sign * {amounts.without_noise(value, 'a.invoice_digits')} ELSE {value} END"
