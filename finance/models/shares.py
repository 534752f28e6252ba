from django.db import models

from core.columns import Money


class Share(models.Model):
    """What one voucher charges to one fund. Only the triggers of `vouchers.models.shares` write this table."""

    pk = models.CompositePrimaryKey("voucher_id", "position")
    voucher_id = models.UUIDField()
    position = models.IntegerField()
    # Empty for the part that was distributed to no fund. The fund need not exist.
    fund_id = models.UUIDField(null=True)
    # Only if the voucher names its year. Otherwise the date decides, which may differ from ledger to ledger.
    fiscal_year_id = models.UUIDField(null=True)
    date = models.DateTimeField(null=True)
    entered = models.DateTimeField()
    currency = models.TextField()
    paid = models.BooleanField()
    amount = Money()

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["fund_id", "fiscal_year_id", "date"], name="share_by_fund")]
