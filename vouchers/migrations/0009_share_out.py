"""The update changes nothing. Its trigger makes the shares that the stored vouchers lack."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("finance", "0005_movements_and_shares"), ("vouchers", "0008_years_and_shares")]

    operations = [
        migrations.RunSQL(
            ["UPDATE vouchers_voucher SET amount = amount", "ANALYZE finance_share"], migrations.RunSQL.noop
        )
    ]
