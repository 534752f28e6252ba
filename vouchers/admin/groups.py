from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.html import format_html

from core.admin.records import RecordAdmin
from core.admin.references import admin_url
from vouchers.admin.links import link
from vouchers.admin.running import RunsExports
from vouchers.models import BatchGroup, ExportConfiguration


@admin.register(BatchGroup)
class BatchGroupAdmin(RunsExports, RecordAdmin):
    menu = 6, "workspaces"
    list_display = ["name", "description"]
    ordering = ["name"]
    fieldsets = [
        (
            "Batch group",
            {
                "fields": ["name", "description"],
                "description": "Vouchers that go to one accounts payable office, in one file.",
            },
        )
    ]
    help = {"name": "It is part of each file's name."}

    def notes(self, request: HttpRequest, record: Any) -> list[str]:
        notes = super().notes(request, record)
        if record and not record.configuration:
            may_add = request.user.has_perm("vouchers.add_exportconfiguration")
            add = link("Add one", f"{admin_url(ExportConfiguration, 'add')}?batch_group_id={record.pk}")
            text = "This group has no export configuration, so its files cannot be sent. {}"
            notes.append(format_html(text, add if may_add else ""))
        return notes
