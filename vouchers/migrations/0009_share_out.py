"""Fills the two tables that triggers keep from now on."""

from django.db import migrations

# It changes nothing, but its trigger makes the shares that a voucher lacks.
SHARES = "UPDATE vouchers_voucher SET amount = amount"
KEYS = """
INSERT INTO vouchers_invoicekey (key, vouchers)
SELECT key, array_agg(id) FROM vouchers_voucher, unnest(ARRAY[invoice_id, md5(
    nullif(left(replace(octavo_words(octavo_fold(vendor_invoice_no)), ' ', ''), 100), '') || ' ' || trim_scale(abs(amount))
)::uuid]) key WHERE key IS NOT NULL GROUP BY key
"""


class Migration(migrations.Migration):
    dependencies = [("finance", "0005_movements_and_shares"), ("vouchers", "0008_years_and_shares")]

    operations = [
        migrations.RunSQL([SHARES, KEYS, "ANALYZE finance_share, vouchers_invoicekey"], migrations.RunSQL.noop)
    ]
