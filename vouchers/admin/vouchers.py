from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from core.admin.operations import Operation
from core.admin.records import METADATA, RecordAdmin
from core.admin.widgets import INPUT
from vouchers import decisions, selection
from vouchers.models import Voucher, VoucherLine
from vouchers.models.locks import UNLOCKED

RELEASE = "vouchers.release_voucher"
STATES = {
    "ready": ("Ready to go", selection.WAITING & Q(hold_reason=None)),
    "held": ("Held back", selection.WAITING & Q(hold_reason__isnull=False)),
    "exported": ("Exported", Q(batch_voucher_id__isnull=False)),
    "cancelled": ("Cancelled after export", selection.CANCELLED_AFTER_EXPORT),
}


class StateFilter(admin.SimpleListFilter):
    title, parameter_name = "export", "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(key, label) for key, (label, _) in STATES.items()]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        return queryset.filter(STATES[self.value() or ""][1]) if self.value() in STATES else queryset


class ReasonForm(forms.Form):
    reason = forms.CharField(widget=forms.TextInput(INPUT), help_text="Recorded with your name.")


def _alone(voucher: Voucher) -> QuerySet[Voucher]:
    return Voucher.objects.filter(pk=voucher.pk)


def _cancelled_after_export(voucher: Voucher) -> bool:
    return _alone(voucher).filter(selection.CANCELLED_AFTER_EXPORT).exists()


@admin.register(Voucher)
class VoucherAdmin(RecordAdmin):
    list_display = ["voucher_number", "voucher_date", "vendor_name", "amount", "status", "held_because"]
    list_filter = [StateFilter, "status", "batch_group"]
    change_form_after_template = "admin/vouchers/decisions.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return selection.with_hold_reason(super().get_queryset(request))

    @admin.display(description="Held because")
    def held_because(self, voucher: Any) -> str | None:
        return voucher.hold_reason

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        if obj and obj.batch_voucher_id:
            return [field.name for field in Voucher._meta.fields if field.name not in UNLOCKED]
        return ["batch_voucher_id", *METADATA]

    def notes(self, request: HttpRequest, record: Any) -> list[str]:
        if record and record.hold_reason:
            return [f"Held back. {record.hold_reason}."]
        if record and _cancelled_after_export(record):
            return ["Cancelled after it was exported. Accounts payable has not been told, and may pay it."]
        return []

    @Operation(
        "Release hold",
        RELEASE,
        on="rows",
        question="Have you checked that this has not been paid? It will go with the next export.",
        offered=lambda voucher: decisions.doubted(_alone(voucher)).exists(),
    )
    def release_hold(self, request: HttpRequest, vouchers: QuerySet[Voucher]) -> str:
        return f"Released {decisions.clear(vouchers)}. Vouchers that are incomplete stay held until they are mended."

    @Operation(
        "Release for a new export",
        RELEASE,
        on="rows",
        question="This was exported already. Once released it goes again with the next export, "
        "and is paid twice unless accounts payable has dropped the first.",
        form=ReasonForm,
        offered=lambda voucher: bool(voucher.batch_voucher_id),
    )
    def release_for_export(self, request: HttpRequest, vouchers: QuerySet[Voucher], reason: str) -> str:
        return f"Released {decisions.release(vouchers, reason)} for a new export."

    @Operation(
        "Mark cancellation as dealt with",
        RELEASE,
        on="rows",
        question="Has accounts payable been told of the cancellation?",
        offered=_cancelled_after_export,
    )
    def note_cancellation(self, request: HttpRequest, vouchers: QuerySet[Voucher]) -> str:
        return f"Marked {decisions.note_cancellation(vouchers)} as dealt with."


@admin.register(VoucherLine)
class VoucherLineAdmin(RecordAdmin):
    list_display = ["voucher", "amount", "external_account_number"]
    list_select_related = ["voucher"]
    raw_id_fields = ["voucher"]

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return not (obj and obj.voucher.batch_voucher_id) and super().has_change_permission(request, obj)
