from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from core.admin.records import RecordAdmin
from notices.admin.base import named
from notices.models import Context, Delivery, Recipient, Template


@admin.register(Delivery)
class DeliveryAdmin(RecordAdmin):
    menu = 2, "mark_email_read"
    list_display = ["date", "patron", "context_id", "template_id", "format", "address", "outcome", "reason"]
    list_filter = ["outcome", "date", "format", "triggering_event", "template_id"]
    ordering = ["-date"]
    badges = {"outcome": {"Sent": "success", "Dropped": "warning"}}
    references = {"recipient_user_id": Recipient, "context_id": Context, "template_id": Template}
    labels = {"recipient_user_id": "Patron"}
    fieldsets = [
        ("Outcome", {"fields": ["outcome", "reason", "date"]}),
        ("Message", {"fields": ["recipient_user_id", "format", "address", "subject"]}),
        ("Notice", {"fields": ["context_id", "triggering_event", "template_id", "run_time"]}),
        ("For tracing", {"fields": ["message_id", "notice_id"], "classes": ["collapse"]}),
    ]
    import_file = None  # type: ignore[assignment]

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission

    def patron(self, delivery: Delivery) -> str | None:
        return named(delivery, "recipient_user_id")
