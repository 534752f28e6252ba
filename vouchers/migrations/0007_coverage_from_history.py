"""Works out, from the history, what the previous migration's columns would have recorded."""

from django.db import migrations

ARRIVED = """
UPDATE vouchers_voucher v SET arrived = coalesce(
    (SELECT min(pgh_created_at) FROM vouchers_voucherevent WHERE id = v.id AND pgh_label = 'insert'), arrived
) WHERE batch_voucher_id IS NULL
"""
COVERED = """
UPDATE vouchers_run run SET covered_at = coalesce(
    (SELECT created_date FROM vouchers_batchvoucher WHERE id = run.batch_id),
    (SELECT created_date FROM vouchers_batchvoucherexport WHERE id = run.export_id)
) WHERE finished
"""
EXPIRED = """
UPDATE vouchers_decision decision SET signs_of_payment = '' FROM vouchers_voucher v
WHERE v.id = decision.voucher_id AND kind = 'cleared' AND EXISTS (
    SELECT FROM vouchers_voucherevent e WHERE e.id = v.id AND e.pgh_created_at > decision.at
        AND (e.status = 'Paid', e.disbursement_number, e.disbursement_date)
            IS DISTINCT FROM (v.status = 'Paid', v.disbursement_number, v.disbursement_date)
)
"""


class Migration(migrations.Migration):
    dependencies = [("vouchers", "0006_twins_and_coverage")]

    operations = [migrations.RunSQL([ARRIVED, COVERED, EXPIRED], migrations.RunSQL.noop)]
