from django.db import migrations

DEFAULT_GROUP = """
INSERT INTO vouchers_batchgroup (id, name, description, created_date, updated_date)
SELECT '2a2cb998-1437-41d1-88ad-01930aaeadd5', 'FOLIO', 'System default', at, at FROM date_trunc('second', now()) at
"""
SCHEDULES_ALREADY_ON = """
INSERT INTO vouchers_schedule (batch_group_id, export_from, counts_from)
SELECT batch_group_id, date_trunc('second', now()), now() FROM vouchers_exportconfiguration WHERE enable_scheduled_export
"""


class Migration(migrations.Migration):
    dependencies = [("vouchers", "0002_vouchers_and_batches")]
    operations = [migrations.RunSQL([DEFAULT_GROUP, SCHEDULES_ALREADY_ON], migrations.RunSQL.noop)]
