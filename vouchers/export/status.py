"""What the export's record tells clients and staff: Pending, Generated, then Uploaded or Error."""

from uuid import UUID

from django.db import transaction

from core.jobs.alerts import tell_operators
from core.models import update_stamp
from vouchers.models import BatchGroup, BatchVoucherExport, Run, Upload

Status = BatchVoucherExport.Status


def report(export_id: UUID, **changes: object) -> bool:
    """False if the export has been deleted."""
    return bool(BatchVoucherExport.objects.filter(pk=export_id).update(**changes, **update_stamp()))


def report_error(work: Run | Upload, message: str) -> None:
    """End the export in Error, and tell the operators."""
    text = f"{message}\n\n"
    if report(work.export_id, status=Status.ERROR, message=message):
        text += f"Open export {work.export_id} under Voucher exports in the admin to try again."
    elif work.batch_id:
        text += f"The export has been deleted. Its file is {work.batch_id} under Voucher files in the admin."
    group = BatchGroup.objects.filter(pk=work.batch_group_id).first() or work.batch_group_id
    transaction.on_commit(lambda: tell_operators(f"The voucher export of {group} failed", text))
