from typing import Any

from django.contrib import admin
from django.db.models import Exists, QuerySet, Subquery
from django.http import HttpRequest

from core.admin.operations import Operation
from core.admin.records import RecordAdmin
from core.wire import dates
from notices.models import Delivery, Hold, ScheduledNotice
from notices.sending import holds, rules

SEND = "notices.send_schedulednotice"
KINDS = {
    "held": ("Held", holds.NEEDING_STAFF),
    "late": ("Held as too late", [Hold.Kind.LATE]),
    "retrying": ("Waiting for another try", [Hold.Kind.RETRYING]),
    "waiting": ("Waiting for a request to close", [Hold.Kind.WAITING]),
}


class StateFilter(admin.SimpleListFilter):
    title = parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("due", "Due"), *((key, label) for key, (label, _) in KINDS.items())]

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        if self.value() == "due":
            return queryset.filter(rules.due(dates.now()))
        if kinds := KINDS.get(self.value() or ""):
            return queryset.filter(Exists(holds.of_notice().filter(kind__in=kinds[1])))
        return queryset


@admin.register(ScheduledNotice)
class ScheduledNoticeAdmin(RecordAdmin):
    list_display = ["next_run_time", "triggering_event", "timing", "format", "held_because"]
    list_filter = [StateFilter]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).annotate(hold_reason=Subquery(holds.of_notice().values("reason")))

    @admin.display(description="Not sent because")
    def held_because(self, notice: Any) -> str | None:
        return notice.hold_reason

    def notes(self, request: HttpRequest, record: Any) -> list[str]:
        return [f"Not sent yet. {record.hold_reason}."] if record and record.hold_reason else []

    @Operation(
        "Release",
        SEND,
        on="rows",
        question="Held notices are tried again the next time that notices are sent, however late they are.",
        offered=lambda notice: bool(notice.hold_reason),
    )
    def release(self, request: HttpRequest, notices: QuerySet[ScheduledNotice]) -> str:
        return f"Released {holds.release(notices)}."

    @Operation(
        "Drop",
        SEND,
        on="rows",
        question="Held notices are logged as dropped and never sent. One that repeats comes again at its next time.",
        offered=lambda notice: bool(notice.hold_reason),
    )
    def drop(self, request: HttpRequest, notices: QuerySet[ScheduledNotice]) -> str:
        return f"Dropped {holds.drop(notices)}."


@admin.register(Delivery)
class DeliveryAdmin(RecordAdmin):
    list_display = ["date", "address", "subject", "format", "outcome", "reason"]
    import_file = None  # type: ignore[assignment]

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission
