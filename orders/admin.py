from django.contrib import admin

from core.admin.records import RecordAdmin
from orders.models import ExportHistory


@admin.register(ExportHistory)
class ExportHistoryAdmin(RecordAdmin):
    list_display = ["export_date", "vendor_name", "export_file_name", "job_status"]
