from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from core.admin.operations import Operation
from core.admin.records import RecordAdmin
from core.problems import refusal
from vouchers import exporting, files
from vouchers.admin.running import RUN
from vouchers.models import BatchVoucher, BatchVoucherExport, Upload


def _batch(subject: Any) -> BatchVoucher | None:
    return subject if isinstance(subject, BatchVoucher) else exporting.batch_of(subject)


def _download(extension: str) -> Operation:
    def method(admin: Any, request: HttpRequest, subject: Any) -> HttpResponseBase:
        if (batch := _batch(subject)) is None:
            raise refusal("This export has no file.")
        return files.download(batch, extension)

    method.__name__ = f"download_{extension}"
    label = f"Download {extension.upper()}"
    return Operation(label, "vouchers.view_batchvoucher", offered=lambda subject: bool(_batch(subject)))(method)


class ShowsFile:
    download_json, download_xml, download_csv = map(_download, files.MEDIA_TYPES)
    change_form_after_template = "admin/vouchers/uploads.html"

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        if context["original"]:
            context["uploads"] = Upload.objects.filter(batch=_batch(context["original"]))
        return super().render_change_form(request, context, *args, **kwargs)  # type: ignore[misc]


def _risk(export: BatchVoucherExport) -> str:
    batch = exporting.batch_of(export)
    return exporting.why_resend(batch) if batch else ""


@admin.register(BatchVoucherExport)
class BatchVoucherExportAdmin(ShowsFile, RecordAdmin):
    list_display = ["end", "status", "message"]

    @Operation(
        "Upload",
        RUN,
        question="Send this export's file to accounts payable now?",
        offered=lambda export: (export.status == "Error" or bool(export.batch_voucher_id)) and not _risk(export),
    )
    def upload(self, request: HttpRequest, export: BatchVoucherExport) -> str:
        exporting.upload_again(export)
        return "The upload is queued."

    @Operation(
        "Resend",
        RUN,
        question="Accounts payable may have these vouchers already, and could pay them twice. "
        "Send the file again only if they have asked for it. Your name is recorded.",
        offered=lambda export: bool(_risk(export)),
    )
    def resend(self, request: HttpRequest, export: BatchVoucherExport) -> str:
        exporting.upload_again(export, resend=True)
        return "The file is queued to be sent again."


class DeliveryFilter(admin.SimpleListFilter):
    title = parameter_name = "delivery"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("failed", "Not delivered")]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(pk__in=exporting.undelivered()) if self.value() else queryset


@admin.register(BatchVoucher)
class BatchVoucherAdmin(ShowsFile, RecordAdmin):
    list_display = ["created", "batch_group", "start", "end", "total_records"]
    list_filter = [DeliveryFilter]

    @Operation("Make an export for it", RUN, offered=lambda batch: exporting.orphaned().filter(pk=batch.pk).exists())
    def make_export(self, request: HttpRequest, batch: BatchVoucher) -> HttpResponseBase:
        if not exporting.orphaned().filter(pk=batch.pk).exists():
            raise refusal("This file has an export already, or was not made here.")
        return redirect("admin:vouchers_batchvoucherexport_change", exporting.export_for(batch).pk)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
