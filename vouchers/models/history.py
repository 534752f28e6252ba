"""What the history keeps of vouchers and their exports, and how they come back safely."""

from uuid import UUID

from django.db.models import Q

from core.database.sql import id_among
from core.history.tracking import track
from vouchers.models.configurations import Credentials, ExportConfiguration, HostKey
from vouchers.models.delivery import DeliverySettings, LoginKey
from vouchers.models.exports import BatchVoucherExport
from vouchers.models.groups import BatchGroup
from vouchers.models.layouts import Layout
from vouchers.models.progress import Run, Schedule
from vouchers.models.vouchers import Voucher, VoucherLine
from vouchers.transfer import TransferError, fingerprint
from vouchers.transfer.destination import without_login

RESTORED = "Restored after it was deleted, and may have been entered again or paid meanwhile"


def _hold(ids: list[UUID]) -> None:
    Voucher.objects.filter(id_among(ids)).put_on_hold(RESTORED)


def _end_abandoned(ids: list[UUID]) -> None:
    """An export that was deleted before its run has lost that run, and would stay Pending for ever once restored."""
    status, ended = BatchVoucherExport.Status, Run.objects.filter(export_id__in=ids, finished=True)
    abandoned = BatchVoucherExport.objects.filter(pk__in=ended.values("export_id"), status=status.PENDING)
    abandoned.update(status=status.ERROR, message="It was deleted before it ran")


def _its_server(configuration: ExportConfiguration) -> Q:
    try:
        return Q(server=configuration.destination().server)
    except TransferError:
        return Q(server__in=[])


track(Schedule, unlisted=["counts_from"])
track(HostKey, shown_as={"key": fingerprint, "offered_key": fingerprint})
track(BatchGroup, also_shows={Schedule: lambda group: Q(batch_group_id=group.pk)})
track(
    ExportConfiguration,
    also_shows={Schedule: lambda configuration: Q(batch_group_id=configuration.batch_group_id), HostKey: _its_server},
    shown_as={"upload_uri": without_login},
    restored_with={"enable_scheduled_export": False},
    restoring_note="A restored configuration has no credentials, and its schedule is switched off.",
)
track(Credentials, owner="export_config", secret="encrypted_password")
track(DeliverySettings, owner="export_config")
track(LoginKey, owner="export_config", secret="encrypted_private_key", shown_as={"public_key": fingerprint})
track(Layout)
track(BatchVoucherExport, after_restoring=_end_abandoned)
track(
    Voucher,
    unlisted=["loaded", "arrived"],
    after_restoring=_hold,
    restoring_note="A restored voucher is held for review. The lines that were deleted with it come back too.",
)
track(VoucherLine, owner="voucher")
