from typing import Self

from django.contrib.postgres.fields import ArrayField
from django.db import models

from core.columns import Exact, FolioUUID
from core.database.sql import text_index
from core.models import Record
from core.problems import Refused
from vouchers.models.contents import AdjustmentContents, DistributionContents, Status, VoucherContents
from vouchers.models.groups import DEFAULT_GROUP, BatchGroup
from vouchers.models.locks import part_lock, voucher_lock
from vouchers.models.states import VoucherQuerySet


class Voucher(Record, VoucherContents):
    """An order to pay an invoice."""

    Status = Status

    batch_group = models.ForeignKey(BatchGroup, models.PROTECT, default=DEFAULT_GROUP, related_name="vouchers")
    export_to_accounting = models.BooleanField()
    invoice_id = FolioUUID("invoice id", db_index=True)
    vendor_id = FolioUUID("vendor id", null=True, blank=True)
    acq_unit_ids = ArrayField(FolioUUID(), verbose_name="acquisition units", default=list, blank=True)
    operation_mode = models.TextField(null=True, blank=True)
    # Not a foreign key: the batch may have been made by another system, or not be loaded yet.
    batch_voucher_id = FolioUUID("exported in", null=True, blank=True, db_index=True)
    # True for a voucher from `load` or `pull`: they write only wire columns, and so get the database's default.
    loaded = models.BooleanField(default=False, db_default=True, editable=False)

    objects = VoucherQuerySet.as_manager()

    class Meta:
        indexes = [
            text_index("voucher_number", "voucher_number"),
            models.Index(fields=["voucher_date"], name="voucher_date"),
        ]
        permissions = [("release_voucher", "Can release voucher for export")]
        triggers = [voucher_lock()]

    def __str__(self) -> str:
        return f"Voucher {self.voucher_number}"

    def check_delete(self) -> None:
        # A released voucher stays too: its decision is what warns staff against resending the file that it was in.
        if self.batch_voucher_id or self.decisions.filter(kind="released").exists():
            raise Refused.because("constraint violation: the voucher was exported", key="id", code="inUse")

    def carry_over(self, stored: Self) -> None:
        """Keep `batchVoucherId` when a client's PUT, or an old file, disagrees with what has happened here.

        Leaving it out must not make an exported voucher go again. Sending the id of a batch that staff have released
        the voucher from must not make it count as exported.
        """
        given = self.batch_voucher_id
        if given != stored.batch_voucher_id and (
            given is None or stored.decisions.filter(kind="released", batch_voucher_id=given).exists()
        ):
            self.batch_voucher_id = stored.batch_voucher_id


class VoucherLine(Record):
    voucher = models.ForeignKey(Voucher, models.PROTECT, related_name="lines")
    amount = Exact()
    external_account_number = models.TextField("account")
    source_ids = ArrayField(FolioUUID(), verbose_name="invoice lines", default=list, blank=True)
    sub_transaction_id = FolioUUID(null=True, blank=True)

    class Meta:
        triggers = [part_lock("{row}.voucher_id")]

    def __str__(self) -> str:
        return f"{self.amount} from account {self.external_account_number}"

    def check_delete(self) -> None:
        if self.voucher.batch_voucher_id:
            self.voucher.check_delete()


class FundDistribution(DistributionContents):
    parent = models.ForeignKey(VoucherLine, models.CASCADE, related_name="fund_distributions")

    class Meta(DistributionContents.Meta):
        default_permissions = ()
        indexes = [models.Index(fields=["fund_id"], name="distribution_fund")]
        triggers = [part_lock("(SELECT voucher_id FROM vouchers_voucherline WHERE id = {row}.parent_id)")]


class Adjustment(AdjustmentContents):
    parent = models.ForeignKey(Voucher, models.CASCADE, related_name="adjustments")

    class Meta(AdjustmentContents.Meta):
        default_permissions = ()
        triggers = [part_lock("{row}.parent_id")]


class AdjustmentDistribution(DistributionContents):
    parent = models.ForeignKey(Adjustment, models.CASCADE, related_name="fund_distributions")

    class Meta(DistributionContents.Meta):
        default_permissions = ()
        triggers = [part_lock("(SELECT parent_id FROM vouchers_adjustment WHERE key = {row}.parent_id)")]
