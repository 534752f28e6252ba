from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from core.admin.lists import badge
from core.admin.operations import Operation, OperationsAdmin
from core.problems import Refused
from vouchers.export.uploads import servers
from vouchers.models import HostKey
from vouchers.transfer import fingerprint


class ChangedFilter(admin.SimpleListFilter):
    title = parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("changed", "Changed")]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.filter(offered_key__isnull=False) if self.value() else queryset


class OfferedKeyForm(forms.Form):
    offered_key = forms.CharField(widget=forms.HiddenInput)


@admin.register(HostKey)
class HostKeyAdmin(OperationsAdmin):
    menu = 7, "key"
    list_display = readonly_fields = ["server", "state", "trusted", "offered"]
    list_filter = [ChangedFilter]
    ordering = search_fields = ["server"]
    fieldsets = [
        (
            "Host key",
            {
                "fields": readonly_fields,
                "description": "An SFTP server proves who it is with a key, which Octavo remembers at first contact. "
                "If it shows another, nothing is sent there until the new key is accepted.",
            },
        )
    ]

    def state(self, host: HostKey) -> str:
        return badge("Changed", "danger") if host.offered_key else badge("Trusted", "success")

    @admin.display(description="Trusted key")
    def trusted(self, host: HostKey) -> str:
        return fingerprint(host.key)

    @admin.display(description="New key, not yet accepted")
    def offered(self, host: HostKey) -> str | None:
        return host.offered_key and fingerprint(host.offered_key)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    @Operation(
        "Accept the new key",
        "vouchers.change_hostkey",
        question="Accept it only if the server's operator confirms this fingerprint. "
        "Otherwise the password and the vouchers could go to someone who poses as the server.",
        form=OfferedKeyForm,
        initial=lambda host: {"offered_key": host.offered_key},
        offered=lambda host: bool(host.offered_key),
        preview=lambda host: {"fingerprint": host.offered_key and fingerprint(host.offered_key)},
        template="admin/vouchers/host_key.html",
    )
    def accept_key(self, request: HttpRequest, host: HostKey, offered_key: str) -> str:
        if not servers.accept_host_key(host, offered_key):
            raise Refused.because("The server has offered another key since. Look again.")
        return "The new key is trusted. Exports that failed can now be uploaded."
