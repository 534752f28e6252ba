import uuid
from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html

from core.admin.home import list_url
from core.admin.lists import badge
from core.admin.operations import Operation
from core.admin.records import RecordAdmin
from core.admin.references import may_view
from core.admin.widgets import INPUT
from vouchers.admin.lines import AdjustmentInline, LineInline, has_many_lines
from vouchers.admin.links import link, link_to
from vouchers.export import holds
from vouchers.models import BatchVoucher, State, Voucher, VoucherLine, VoucherQuerySet
from vouchers.models.locks import UNLOCKED

RELEASE = "vouchers.release_voucher"


FILTERS: dict[State, Callable[[VoucherQuerySet], VoucherQuerySet]] = {
    State.READY: VoucherQuerySet.ready,
    State.HELD: VoucherQuerySet.held,
    State.EXPORTED: VoucherQuerySet.exported,
    State.CANCELLED_AFTER_EXPORT: VoucherQuerySet.cancelled_after_export,
}
TONES = {State.READY: "info", State.HELD: "warning", State.EXPORTED: "success", State.CANCELLED_AFTER_EXPORT: "danger"}


class StateFilter(admin.SimpleListFilter):
    title, parameter_name = "export", "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(state, state.label) for state in FILTERS]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet:
        return FILTERS[State(self.value() or "")](queryset) if self.value() in FILTERS else queryset


class ReasonForm(forms.Form):
    reason = forms.CharField(widget=forms.TextInput(INPUT), help_text="Recorded with your name.")


def _alone(voucher: Voucher) -> VoucherQuerySet:
    return Voucher.objects.filter(pk=voucher.pk)


def _file(request: HttpRequest, voucher: Voucher) -> str:
    if (batch := BatchVoucher.objects.filter(pk=voucher.batch_voucher_id).first()) is None:
        return "a file that is not in Octavo"
    return link_to(batch) if may_view(request, BatchVoucher) else "a file"


@admin.register(Voucher)
class VoucherAdmin(RecordAdmin):
    menu = 1, "receipt_long"
    list_display = [
        "voucher_number",
        "voucher_date",
        "vendor_name",
        "total_due",
        "status",
        "state",
        "held_because",
    ]
    list_filter = [StateFilter, "status", "type", "batch_group", "voucher_date"]
    ordering = ["-voucher_date"]
    badges = {"status": {"Awaiting payment": "info", "Paid": "success", "Cancelled": "warning"}}
    fieldsets = [
        (
            "Voucher",
            {
                "fields": [
                    ("voucher_number", "voucher_date"),
                    ("type", "status"),
                    ("amount", "system_currency"),
                    ("batch_group", "export_to_accounting"),
                ]
            },
        ),
        (
            "Vendor and invoice",
            {
                "fields": [
                    ("vendor_name", "accounting_code"),
                    ("vendor_invoice_no", "invoice_date"),
                    ("invoice_currency", "exchange_rate"),
                ]
            },
        ),
        (
            "More about the invoice",
            {
                "fields": ["folio_invoice_no", "account_no", "invoice_terms", "invoice_note", "enclosure_needed"],
                "classes": ["collapse"],
            },
        ),
        (
            "Vendor's address",
            {
                "fields": [
                    ("vendor_address_line1", "vendor_address_line2"),
                    ("vendor_city", "vendor_state_region"),
                    ("vendor_zip_code", "vendor_country"),
                ],
                "classes": ["collapse"],
            },
        ),
        ("Payment", {"fields": [("disbursement_number", "disbursement_date"), "disbursement_amount"]}),
        (
            "From other systems",
            {"fields": ["invoice_id", "vendor_id", "acq_unit_ids", "operation_mode"], "classes": ["collapse"]},
        ),
    ]
    help = {
        "voucher_number": "Letters and digits only.",
        "voucher_date": "Needed for export. On the library's clock.",
        "amount": "The lines must add up to it.",
        "system_currency": "The library's own, such as USD.",
        "batch_group": "Decides which file it goes into.",
        "vendor_name": "Needed for export.",
        "accounting_code": "The vendor's code at accounts payable. Needed for export.",
        "vendor_invoice_no": "Needed for export.",
        "exchange_rate": "If the invoice is in another currency.",
        "folio_invoice_no": "If empty, the voucher's number stands in.",
        "account_no": "The library's account with the vendor.",
        "disbursement_number": "Of the cheque or transfer. An unexported voucher that has one is held back.",
        "invoice_id": "Made up for a new voucher. Replace it only if another system knows the invoice.",
    }
    change_form_after_template = "admin/vouchers/decisions.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).with_state()

    @admin.display(description="Amount", ordering="amount")
    def total_due(self, voucher: Voucher) -> str:
        return f"{voucher.amount:,f} {voucher.system_currency}" + " credit" * (voucher.type == "Credit")

    @admin.display(description="Export")
    def state(self, voucher: Any) -> str:
        state = State(voucher.state)
        return badge(state.label, TONES.get(state, ""))

    @admin.display(description="Held because")
    def held_because(self, voucher: Any) -> str | None:
        return voucher.hold_reason

    def get_inlines(self, request: HttpRequest, obj: Any) -> Any:
        return [AdjustmentInline] if obj and has_many_lines(obj) else [LineInline, AdjustmentInline]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        if obj and obj.batch_voucher_id:
            return [field.name for field in Voucher._meta.fields if field.name not in UNLOCKED]
        return super().get_readonly_fields(request, obj)

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        currency = Voucher.objects.order_by("-voucher_date").values_list("system_currency", flat=True).first()
        return {
            "invoice_id": uuid.uuid4(),
            "export_to_accounting": True,
            "voucher_date": timezone.now(),
            "type": "Voucher",
            "status": Voucher.Status.AWAITING_PAYMENT,
            "system_currency": currency,
            "invoice_currency": currency,
        } | super().get_changeform_initial_data(request)

    def notes(self, request: HttpRequest, record: Any) -> list[str]:
        notes = super().notes(request, record)
        if record is None:
            return notes
        if record.hold_reason:
            notes.append(f"Held back. {record.hold_reason}.")
        if record.state == State.CANCELLED_AFTER_EXPORT:
            notes.append("Cancelled after it was exported. Accounts payable has not been told, and may pay it.")
        if record.batch_voucher_id:
            text = "Exported in {}. Only its status and payment can still change."
            notes.append(format_html(text, _file(request, record)))
        if has_many_lines(record) and may_view(request, VoucherLine):
            lines = link("Open its lines", list_url(VoucherLine, voucher=record.pk))
            notes.append(format_html("This voucher has too many lines for one page. {}", lines))
        return notes

    @Operation(
        "Release hold",
        RELEASE,
        on="rows",
        question="Have you checked that this has not been paid? It will go with the next export.",
        offered=lambda voucher: _alone(voucher).in_doubt().exists(),
    )
    def release_hold(self, request: HttpRequest, vouchers: VoucherQuerySet) -> str:
        return f"Released {holds.release_hold(vouchers)}. Vouchers that are incomplete stay held until they are mended."

    @Operation(
        "Release for a new export",
        RELEASE,
        on="rows",
        question="This was exported already. Once released it goes again with the next export, "
        "and is paid twice unless accounts payable has dropped the first.",
        form=ReasonForm,
        offered=lambda voucher: bool(voucher.batch_voucher_id),
    )
    def release_for_export(self, request: HttpRequest, vouchers: VoucherQuerySet, reason: str) -> str:
        return f"Released {holds.release_for_export(vouchers, reason)} for a new export."

    @Operation(
        "Mark cancellation as dealt with",
        RELEASE,
        on="rows",
        question="Has accounts payable been told of the cancellation?",
        offered=lambda voucher: voucher.state == State.CANCELLED_AFTER_EXPORT,
    )
    def note_cancellation(self, request: HttpRequest, vouchers: VoucherQuerySet) -> str:
        return f"Marked {holds.note_cancellation(vouchers)} as dealt with."
