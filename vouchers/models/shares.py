"""Triggers that split each voucher among its funds, into `finance.Share`, in the transaction that changes it."""

import re

import pgtrigger

from core.database import amounts

#: The columns that the shares depend on.
OF_A_VOUCHER = (
    "id, voucher_date, created_date, fiscal_year_id, status, type, amount, system_currency, invoice_currency,"
    " exchange_rate, operation_mode"
)
OF_A_LINE = "id, voucher_id, amount"
OF_A_DISTRIBUTION = "parent_id, key, position, fund_id, distribution_type, value"

# Each table is read by one index lookup a row (LATERAL with OFFSET 0, and the array behind a subquery). During a large
# load the statistics are out of date, and the planner would otherwise read whole tables, or compile the
# query, for every chunk.
SHARE_OUT = f"""
    PERFORM set_config('jit', 'off', true);
    DELETE FROM finance_share WHERE voucher_id = ANY((SELECT changed)::uuid[]);
    WITH voucher AS MATERIALIZED (
        SELECT {OF_A_VOUCHER}, {amounts.places("system_currency")} AS digits
        FROM (SELECT DISTINCT unnest(changed)) ids (wanted),
            LATERAL (SELECT * FROM vouchers_voucher WHERE id = wanted AND status <> 'Cancelled' OFFSET 0) found
    ), part AS (
        -- A credit's lines are negated together: lines of 40 and -10 (a fee) count as -40 and 10.
        SELECT v.id, line.all_lines = v.amount AND min_scale(line.whole) <= v.digits AS is_sound,
            v.digits, v.exchange_rate, v.operation_mode, v.invoice_currency, v.system_currency,
            CASE WHEN v.type = 'Credit' AND line.all_lines > 0 THEN -1 ELSE 1 END AS sign,
            line.id AS line, line.whole, d.position, d.key, d.fund_id,
            CASE d.distribution_type WHEN 'percentage' THEN line.whole * d.value * 0.01 ELSE 0 END AS by_percent,
            CASE d.distribution_type WHEN 'amount' THEN {amounts.without_noise("d.value", "v.digits")} END AS fixed
        FROM voucher v, LATERAL (
            SELECT id, {amounts.without_noise("amount", "v.digits")} AS whole, sum(amount) OVER () AS all_lines
            FROM vouchers_voucherline WHERE voucher_id = v.id
        ) line, LATERAL (SELECT * FROM vouchers_funddistribution WHERE parent_id = line.id OFFSET 0) d
    ), summed AS (
        SELECT *, sum(by_percent) OVER so_far AS percent_so_far, coalesce(sum(fixed) OVER so_far, 0) AS fixed_so_far,
            whole - sum(by_percent) OVER its_line AS rest, coalesce(sum(fixed) OVER its_line, 0) AS all_fixed,
            count(fixed) OVER its_line AS how_many, lead(key) OVER so_far IS NULL AS is_last,
            ('5e-' || digits + 1)::numeric AS half_a_unit
        FROM part WINDOW its_line AS (PARTITION BY line), so_far AS (PARTITION BY line ORDER BY position, key)
    ), turned AS (
        -- Amounts that were given with the other sign than their line's are turned round.
        SELECT *, CASE WHEN whole * all_fixed < 0 AND abs(rest - all_fixed) >= half_a_unit THEN -1 ELSE 1 END AS turn
        FROM summed
    ), running AS (
        -- They are converted only if they add up to the line then and not before. Each may have been rounded.
        SELECT id, line, position, key, fund_id, sign * round(CASE
            WHEN abs(rest - turn * all_fixed) < half_a_unit
                OR (abs(rest - turn * {amounts.converted("all_fixed", "t")}) <= how_many * half_a_unit) IS NOT TRUE
                THEN percent_so_far + turn * fixed_so_far
            WHEN is_last THEN whole
            ELSE percent_so_far + turn * {amounts.converted("fixed_so_far", "t")}
        END, greatest(digits, min_scale(whole))) AS total
        FROM turned t
    ), share AS (
        -- Rounding a line's running total, and not each share, is what makes the cents add up.
        SELECT id, fund_id, total - lag(total, 1, 0) OVER (PARTITION BY line ORDER BY position, key) AS amount
        FROM running
    ), owed AS (
        SELECT id, CASE type WHEN 'Credit' THEN -abs(whole) ELSE whole END AS amount
        FROM (SELECT id, type, {amounts.without_noise("amount", "digits")} AS whole FROM voucher) v
    ), by_fund AS (
        -- A voucher whose lines are not in order keeps a row without a fund, even of zero. `count_held` seeks those.
        SELECT id, fund_id, sum(amount) AS amount FROM (
            SELECT id, fund_id, amount, NULL::boolean AS is_sound FROM share
            UNION ALL SELECT id, NULL, -amount, NULL FROM share
            UNION ALL SELECT id, NULL, amount, NULL FROM owed
            UNION ALL SELECT id, NULL, 0, is_sound FROM part
        ) s GROUP BY id, fund_id HAVING sum(amount) <> 0 OR fund_id IS NULL AND bool_and(is_sound) IS NOT TRUE
    )
    INSERT INTO finance_share (voucher_id, position, fund_id, fiscal_year_id, date, entered, currency, paid, amount)
    SELECT v.id, row_number() OVER (PARTITION BY v.id ORDER BY fund_id), fund_id, fiscal_year_id,
        coalesce(voucher_date, CASE WHEN fiscal_year_id IS NOT NULL THEN created_date END), created_date,
        {amounts.code("system_currency")}, status = 'Paid', by_fund.amount
    FROM by_fund, LATERAL (SELECT * FROM vouchers_voucher WHERE id = by_fund.id OFFSET 0) v;
"""


def _trigger(operation: pgtrigger.Operation, vouchers: str) -> pgtrigger.Trigger:
    """`vouchers` selects ids from the statement's `old_rows` and `new_rows`. Its writes have locked those vouchers."""
    old = None if operation is pgtrigger.Insert else "old_rows"
    new = None if operation is pgtrigger.Delete else "new_rows"
    return pgtrigger.Trigger(
        name=f"share_out_on_{str(operation).lower()}",
        level=pgtrigger.Statement,
        when=pgtrigger.After,
        operation=operation,
        referencing=pgtrigger.Referencing(old=old, new=new),
        declare=[("changed", f"uuid[] := ARRAY({vouchers})")],
        # pgtrigger puts a function on one line, which a comment would swallow.
        func=f"IF changed = '{{}}' THEN RETURN NULL; END IF; {re.sub('--.*', '', SHARE_OUT)} RETURN NULL;",
    )


def _changed(columns: str) -> str:
    old, new = f"SELECT {columns} FROM old_rows", f"SELECT {columns} FROM new_rows"
    return f"(({old} EXCEPT {new}) UNION ALL ({new} EXCEPT {old})) differing"


def on_vouchers() -> list[pgtrigger.Trigger]:
    """Any update makes missing shares. So to make all anew, delete them, and set each voucher's amount to itself."""
    lacking = "SELECT id FROM new_rows WHERE (SELECT count(*) FROM finance_share WHERE voucher_id = id) = 0"
    return [
        _trigger(pgtrigger.Insert, "SELECT id FROM new_rows"),
        _trigger(pgtrigger.Update, f"SELECT id FROM {_changed(OF_A_VOUCHER)} UNION ALL {lacking}"),
        _trigger(pgtrigger.Delete, "SELECT id FROM old_rows"),
    ]


def on_lines() -> list[pgtrigger.Trigger]:
    """A new line has no distributions yet. Until they come, it can only change the sign of a credit's other lines."""
    of_a_credit = "(SELECT type FROM vouchers_voucher WHERE id = voucher_id) = 'Credit'"
    return [
        _trigger(pgtrigger.Insert, f"SELECT voucher_id FROM new_rows WHERE {of_a_credit}"),
        _trigger(pgtrigger.Update, f"SELECT voucher_id FROM {_changed(OF_A_LINE)}"),
        _trigger(pgtrigger.Delete, "SELECT voucher_id FROM old_rows"),
    ]


def on_distributions() -> list[pgtrigger.Trigger]:
    voucher = "SELECT (SELECT voucher_id FROM vouchers_voucherline WHERE id = parent_id) FROM"
    return [
        _trigger(pgtrigger.Insert, f"{voucher} new_rows"),
        _trigger(pgtrigger.Update, f"{voucher} {_changed(OF_A_DISTRIBUTION)}"),
        _trigger(pgtrigger.Delete, f"{voucher} old_rows"),
    ]
