"""Vouchers as a source of spending: each is split among its funds, and what remains has no fund."""

# A credit's lines, and a line's shares, are negated together: lines of 40 and -10 (a fee) count as -40 and 10.
# Rounding the running total of a line, and not each share, is what makes the cents add up.
SHARES = """
    WITH voucher AS (
        SELECT id, voucher_date AS date, system_currency AS currency, status = 'Paid' AS paid,
            type = 'Credit' AS credit, CASE type WHEN 'Credit' THEN -abs(amount) ELSE amount END AS amount,
            coalesce(
                nullif(exchange_rate, 0),
                CASE WHEN upper(trim(invoice_currency)) = upper(trim(system_currency)) THEN 1 END
            ) AS rate,
            upper(operation_mode) = 'DIVIDE' AS divides
        FROM vouchers_voucher
        WHERE status <> 'Cancelled' AND (voucher_date <@ (TABLE other_years)) IS NOT TRUE
    ), line AS (
        SELECT line.id, date, currency, paid, rate, divides,
            line.amount * CASE WHEN credit AND sum(line.amount) OVER (PARTITION BY voucher.id) > 0 THEN -1 ELSE 1 END
                AS amount
        FROM voucher JOIN vouchers_voucherline line ON line.voucher_id = voucher.id
    ), exact AS (
        SELECT line.id, position, key, date, fund_id, currency, paid, greatest(2, min_scale(amount)) AS places, CASE
            WHEN distribution_type = 'percentage' THEN amount * value * 0.01
            ELSE CASE WHEN divides THEN round(value, 30) / rate ELSE value * rate END * CASE
                WHEN amount * sum(value) FILTER (WHERE distribution_type = 'amount') OVER (PARTITION BY line.id) < 0
                THEN -1 ELSE 1
            END
        END AS amount
        FROM line JOIN vouchers_funddistribution ON parent_id = line.id
    ), share AS (
        SELECT date, fund_id, currency, paid,
            round(sum(amount) OVER so_far, places) - round(sum(amount) OVER so_far - amount, places) AS amount
        FROM exact WHERE amount IS NOT NULL
        WINDOW so_far AS (PARTITION BY id ORDER BY position, key)
    )
    TABLE share
    UNION ALL
    SELECT date, NULL, currency, paid, sum(amount) FROM (
        SELECT date, currency, paid, amount FROM voucher UNION ALL SELECT date, currency, paid, -amount FROM share
    ) remainder GROUP BY date, currency, paid
"""
