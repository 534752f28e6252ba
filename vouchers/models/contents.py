"""The columns that a voucher shares with its frozen copy in a batch."""

from datetime import date
from decimal import Decimal

from django.core.validators import RegexValidator
from django.db import models

from core.columns import Day, Exact, FolioUUID, Money, choices
from core.models import Part
from core.values import days, money


class Status(models.TextChoices):
    AWAITING_PAYMENT = "Awaiting payment", "Awaiting payment"
    PAID = "Paid"
    CANCELLED = "Cancelled"


class VoucherContents(models.Model):
    voucher_number = models.TextField(
        "number", validators=[RegexValidator(r"^[a-zA-Z0-9]*\Z", "must hold only the letters a-z and digits")]
    )
    voucher_date = Day("date", null=True, blank=True)
    type = models.TextField(choices=choices("Payment", "Pre-payment", "Credit", "Voucher"))
    status = models.TextField(choices=Status)
    amount = Money()
    system_currency = models.TextField("currency")
    invoice_currency = models.TextField()
    exchange_rate = Exact(null=True, blank=True)
    accounting_code = models.TextField(null=True, blank=True)
    account_no = models.TextField("account number", null=True, blank=True)
    enclosure_needed = models.BooleanField(default=False)
    disbursement_number = models.TextField(null=True, blank=True)
    disbursement_date = Day(null=True, blank=True)
    disbursement_amount = Money(null=True, blank=True)
    folio_invoice_no = models.TextField("library's invoice number", null=True, blank=True)
    vendor_invoice_no = models.TextField("vendor's invoice number", null=True, blank=True)
    invoice_date = Day(null=True, blank=True)
    invoice_terms = models.TextField(null=True, blank=True)
    invoice_note = models.TextField(null=True, blank=True)
    vendor_name = models.TextField("vendor", null=True, blank=True)
    vendor_address_line1 = models.TextField("address", null=True, blank=True)
    vendor_address_line2 = models.TextField("address, line 2", null=True, blank=True)
    vendor_city = models.TextField("city", null=True, blank=True)
    vendor_state_region = models.TextField("state or region", null=True, blank=True)
    vendor_zip_code = models.TextField("postal code", null=True, blank=True)
    vendor_country = models.TextField("country", null=True, blank=True)

    class Meta:
        abstract = True

    @property
    def day(self) -> date | None:
        return days.day_of(self.voucher_date) if self.voucher_date else None

    @property
    def signed_amount(self) -> Decimal:
        """A credit counts as negative, whichever sign it was given."""
        return -abs(self.amount) if self.type == "Credit" else self.amount

    @property
    def amount_as_shown(self) -> str:
        return money.with_currency(self.signed_amount, self.system_currency)


class AdjustmentContents(Part):
    id = FolioUUID(null=True, blank=True)
    adjustment_id = FolioUUID(null=True, blank=True)
    description = models.TextField()
    export_to_accounting = models.BooleanField(default=False)
    prorate = models.TextField(
        choices=choices("By line", "By amount", "By quantity", "Not prorated"), default="Not prorated"
    )
    relation_to_total = models.TextField(
        choices=choices("In addition to", "Included in", "Separate from"), default="In addition to"
    )
    type = models.TextField(choices=choices("Percentage", "Amount"))
    value = Exact()
    total_amount = Money(null=True, blank=True)

    class Meta(Part.Meta):
        abstract = True

    def __str__(self) -> str:
        return self.description


class DistributionContents(Part):
    fund_id = FolioUUID("fund")
    code = models.TextField("fund code", null=True, blank=True)
    distribution_type = models.TextField("given as", choices=choices("amount", "percentage"), default="percentage")
    value = Exact()
    encumbrance = FolioUUID(null=True, blank=True)
    invoice_line_id = FolioUUID(null=True, blank=True)
    expense_class_id = FolioUUID(null=True, blank=True)

    class Meta(Part.Meta):
        abstract = True

    def __str__(self) -> str:
        return self.code or "Fund"
