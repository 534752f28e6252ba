from datetime import date
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from core import days
from core.admin.operations import Operation, OperationsAdmin
from core.admin.records import METADATA, RecordAdmin
from core.admin.widgets import DayField
from core.problems import refusal
from vouchers import servers
from vouchers.admin.running import RUN, RunsExports
from vouchers.models import BatchGroup, ExportConfiguration, HostKey, Schedule
from vouchers.transfer import fingerprint


class ExportFromForm(forms.Form):
    day = DayField(label="Export from")


def _export_from(configuration: ExportConfiguration) -> date | None:
    schedule = Schedule.objects.filter(pk=configuration.batch_group_id).first()
    return days.local(schedule.export_from).date() if schedule else None


@admin.register(BatchGroup)
class BatchGroupAdmin(RunsExports, RecordAdmin):
    list_display = ["name", "description"]


@admin.register(ExportConfiguration)
class ExportConfigurationAdmin(RunsExports, RecordAdmin):
    list_display = ["batch_group_id", "enable_scheduled_export", "format"]
    readonly_fields = ["export_from", *METADATA]

    @admin.display(description="Export from")
    def export_from(self, configuration: ExportConfiguration) -> Any:
        return _export_from(configuration) or "Set when the schedule is first switched on"

    @Operation(
        "Move “export from” date",
        f"{RUN} vouchers.change_exportconfiguration",
        question="The next scheduled export takes every waiting voucher dated on or after this day. "
        "Before you move it back, make sure that none of those was paid by other means.",
        form=ExportFromForm,
        initial=lambda configuration: {"day": _export_from(configuration)},
        offered=lambda configuration: _export_from(configuration) is not None,
    )
    def move_export_from(self, request: HttpRequest, configuration: ExportConfiguration, day: date) -> str:
        if not Schedule.objects.filter(pk=configuration.batch_group_id).update(export_from=days.start_of(day)):
            raise refusal("Switch the schedule on first.")
        return f"Scheduled exports now take vouchers from {day} on."


class OfferedKeyForm(forms.Form):
    offered_key = forms.CharField(widget=forms.HiddenInput)


@admin.register(HostKey)
class HostKeyAdmin(OperationsAdmin):
    list_display = fields = readonly_fields = ["server", "trusted", "offered"]

    @admin.display(description="Trusted key")
    def trusted(self, host: HostKey) -> str:
        return fingerprint(host.key)

    @admin.display(description="New key, not yet accepted")
    def offered(self, host: HostKey) -> str | None:
        return host.offered_key and fingerprint(host.offered_key)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    @Operation(
        "Accept the new key",
        "vouchers.change_hostkey",
        question="Accept it only if the server's operator confirms this fingerprint. "
        "Otherwise the password and the vouchers could go to someone who poses as the server.",
        form=OfferedKeyForm,
        initial=lambda host: {"offered_key": host.offered_key},
        offered=lambda host: bool(host.offered_key),
        preview=lambda host, offered_key: {"fingerprint": host.offered_key and fingerprint(host.offered_key)},
        template="admin/vouchers/host_key.html",
    )
    def accept_key(self, request: HttpRequest, host: HostKey, offered_key: str) -> str:
        if not servers.accept_host_key(host, offered_key):
            raise refusal("The server has offered another key since. Look again.")
        return "The new key is trusted. Exports that failed can now be uploaded."
