from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from unfold.admin import ModelAdmin

from core.admin.records import RecordAdmin
from vouchers import servers
from vouchers.models import BatchVoucherExport, ExportConfiguration, HostKey


@admin.register(ExportConfiguration)
class ExportConfigurationAdmin(RecordAdmin):
    list_display = ["batch_group_id", "enable_scheduled_export", "format"]

    def save_model(self, request: HttpRequest, obj: ExportConfiguration, form: Any, change: bool) -> None:
        if change:
            obj.check_change(ExportConfiguration.objects.get(pk=obj.pk))
        obj.save()


@admin.register(BatchVoucherExport)
class BatchVoucherExportAdmin(RecordAdmin):
    list_display = ["end", "status", "message"]


@admin.register(HostKey)
class HostKeyAdmin(ModelAdmin):
    list_display = readonly_fields = ["server", "key", "offered_key"]
    actions = ["accept"]

    @admin.action(description="Accept the offered key", permissions=["change"])
    def accept(self, request: HttpRequest, queryset: QuerySet[HostKey]) -> None:
        for host in queryset:
            if host.offered_key:
                servers.accept_host_key(host, host.offered_key)
