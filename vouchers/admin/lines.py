"""What lies below a voucher: lines and adjustments, and the fund distributions of each."""

from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import Count
from django.http import HttpRequest
from django.utils.html import format_html

from core.admin.editing import CardsInline, RowsInline
from core.admin.forms import FaithfulForm
from core.admin.records import RecordAdmin
from core.admin.references import may_view
from core.admin.typed import MoneyField
from core.values import money
from finance.models import Fund
from vouchers.admin.links import link_to
from vouchers.models import Adjustment, AdjustmentDistribution, FundDistribution, Voucher, VoucherLine

#: The most lines and distributions, together, that a voucher's page shows. More would make it slow and hard to read.
MOST_ROWS = 70
SHARE = ["fund_id", "code", "value", "distribution_type"]
NEEDS_A_FUND = "A line needs at least one fund distribution."


def has_many_lines(voucher: Voucher) -> bool:
    counts = voucher.lines.aggregate(lines=Count("pk", distinct=True), shares=Count("fund_distributions"))
    return sum(counts.values()) > MOST_ROWS


def _is_exported(record: Any) -> bool:
    """For a voucher, a line or an adjustment."""
    voucher = getattr(record, "voucher", None) or getattr(record, "parent", record)
    return bool(voucher.batch_voucher_id)


def _kept_rows(formset: Any) -> list[Any]:
    return [
        form
        for form in formset
        if (form in formset.initial_forms or form.has_changed()) and not form.data.get(form.add_prefix("DELETE"))
    ]


def _shares_changed(formset: Any) -> bool:
    """Shares that a client has left uneven do not keep staff from choosing another fund for one of them."""
    was_added = any(form.has_changed() for form in formset.extra_forms)
    return was_added or any({"value", "distribution_type", "DELETE"} & set(form.changed_data) for form in formset)


def _check_shares(whole: Decimal | None, formset: Any, currency: str | None) -> None:
    """Raise unless the distributions of a formset add up to `whole`. The API accepts those that do not."""
    if whole is None or not all(form.is_valid() for form in formset):
        return
    kept = [form.instance for form in _kept_rows(formset)]
    percent = sum(share.value for share in kept if share.distribution_type == "percentage")
    fixed = sum(share.value for share in kept if share.distribution_type == "amount")
    total = abs(whole) * percent / 100 + abs(fixed)
    total = money.rounded(total, currency)
    if kept and total != money.rounded(abs(whole), currency):
        hint = " Is an amount given as a percentage?" if percent > 100 else ""
        raise ValidationError(
            f"Its fund distributions come to {money.shown(total, currency)}, "
            f"and must come to {money.shown(abs(whole), currency)}.{hint}"
        )


class AmountsInItsCurrency:
    """For dinars, which have three places, 1.250 is one and a quarter."""

    data: Any
    fields: dict[str, Any]

    def full_clean(self) -> None:
        for field in self.fields.values():
            if isinstance(field, MoneyField) and money.places(self.data.get("system_currency")) > 2:
                field.has_fine_digits = True
        super().full_clean()  # type: ignore[misc]


class DistributionForm(FaithfulForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial.setdefault("value", "100")
        self.fields["code"].widget.attrs["placeholder"] = "The fund's own"

    def clean(self) -> None:
        super().clean()
        # Accounts payable goes by the code. When staff choose another fund and leave the old code, it follows the fund.
        is_typed = "code" in self.changed_data and self.cleaned_data.get("code")
        if not is_typed and not self.errors and {"fund_id", "code"} & set(self.changed_data):
            fund = Fund.objects.filter(pk=self.cleaned_data["fund_id"]).first()
            self.cleaned_data["code"] = self.instance.code = fund and fund.code


class Distributions:
    form = DistributionForm
    references = {"fund_id": Fund}
    verbose_name, verbose_name_plural = "fund distribution", "fund distributions"

    def is_locked(self, record: Any) -> bool:
        return _is_exported(record)


class LineDistributionInline(Distributions, RowsInline):
    model, owner = FundDistribution, VoucherLine
    fields = SHARE
    hide_title = True

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return int(obj is None or obj._state.adding)


class AdjustmentDistributionInline(Distributions, RowsInline):
    model, owner = AdjustmentDistribution, Voucher
    fields = SHARE
    hide_title = True


class FormWithDistributions(AmountsInItsCurrency, FaithfulForm):
    nested_formsets: list[Any] = []

    def has_changed(self) -> bool:
        return super().has_changed() or any(nested.formset.has_changed() for nested in self.nested_formsets)


class LineForm(FormWithDistributions):
    def clean(self) -> None:
        super().clean()
        if self.has_changed() and not any(_kept_rows(nested.formset) for nested in self.nested_formsets):
            raise ValidationError(NEEDS_A_FUND)
        for nested in self.nested_formsets:
            if "amount" in self.changed_data or _shares_changed(nested.formset):
                _check_shares(self.cleaned_data.get("amount"), nested.formset, self.data.get("system_currency"))


class AdjustmentForm(FormWithDistributions):
    def clean(self) -> None:
        super().clean()
        for nested in self.nested_formsets:
            if not ({"value", "type"} & set(self.changed_data) or _shares_changed(nested.formset)):
                continue
            if self.cleaned_data.get("type") == "Amount":
                _check_shares(self.cleaned_data.get("value"), nested.formset, self.data.get("invoice_currency"))
            elif all(form["distribution_type"].value() == "percentage" for form in _kept_rows(nested.formset)):
                _check_shares(Decimal(100), nested.formset, None)  # its amount is not known before the export


class LineInline(CardsInline):
    model = owner = VoucherLine
    form = LineForm
    inlines = [LineDistributionInline]
    verbose_name, verbose_name_plural = "line", "lines"
    fields = [("amount", "external_account_number")]
    help = {"external_account_number": "The account that accounts payable charges."}
    ordering = ["created_date", "pk"]
    show_change_link = True

    def is_locked(self, record: Any) -> bool:
        return _is_exported(record)

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return int(obj is None)


class AdjustmentInline(CardsInline):
    model, owner = Adjustment, Voucher
    form = AdjustmentForm
    inlines = [AdjustmentDistributionInline]
    long_text = []
    fieldsets = [
        (
            None,
            {
                "fields": [
                    ("description", "export_to_accounting"),
                    ("value", "type"),
                    ("relation_to_total", "prorate"),
                    "total_amount",
                ]
            },
        ),
        ("From other systems", {"fields": ["id", "adjustment_id"], "classes": ["collapse"]}),
    ]
    help = {
        "description": "Such as postage or tax. It does not change the voucher's amount.",
        "total_amount": "Leave it empty to have it worked out.",
    }

    def is_locked(self, record: Any) -> bool:
        return _is_exported(record)


class DistributionFormSet(CardsInline.formset):  # type: ignore[valid-type, misc]
    def clean(self) -> None:
        super().clean()
        if (self.instance._state.adding or self.has_changed()) and not _kept_rows(self):
            raise ValidationError(NEEDS_A_FUND)
        line = self.instance
        same_amount = VoucherLine.objects.filter(pk=line.pk, amount=line.amount).exists()
        if _shares_changed(self) or not same_amount:
            _check_shares(line.amount, self, line.currency_of_amounts)


class FullDistributionInline(Distributions, CardsInline):
    model, owner = FundDistribution, VoucherLine
    formset = DistributionFormSet
    fieldsets = [
        (None, {"fields": [tuple(SHARE[:2]), tuple(SHARE[2:])]}),
        (
            "From other systems",
            {"fields": ["encumbrance", "invoice_line_id", "expense_class_id"], "classes": ["collapse"]},
        ),
    ]

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return int(obj is None)


@admin.register(VoucherLine)
class VoucherLineAdmin(RecordAdmin):
    menu = 2, "list"
    list_display = ["voucher", "amount", "external_account_number", "funds"]
    list_filter = ["voucher__status", "created_date"]
    list_select_related = ["voucher"]
    ordering = ["-created_date"]
    inlines = [FullDistributionInline]
    fieldsets = [
        ("Line", {"fields": ["voucher", "amount", "external_account_number"]}),
        ("From other systems", {"fields": ["source_ids", "sub_transaction_id"], "classes": ["collapse"]}),
    ]
    help = LineInline.help

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).prefetch_related("fund_distributions")

    @admin.display(description="Fund codes")
    def funds(self, line: VoucherLine) -> str:
        return ", ".join(share.code for share in line.fund_distributions.all() if share.code)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return not (obj and _is_exported(obj)) and super().has_change_permission(request, obj)

    def notes(self, request: HttpRequest, record: Any) -> list[str]:
        notes = super().notes(request, record)
        if record and _is_exported(record):
            voucher = link_to(record.voucher) if may_view(request, Voucher) else "Its voucher"
            notes.append(format_html("{} was exported, so this line cannot change.", voucher))
        return notes
