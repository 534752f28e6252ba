from django.contrib import admin

from core.admin.records import RecordAdmin
from notices.models import Context, Recipient


@admin.register(Recipient)
class RecipientAdmin(RecordAdmin):
    list_display = ["__str__", "barcode", "email"]


@admin.register(Context)
class ContextAdmin(RecordAdmin):
    list_display = ["__str__", "closed", "request_status", "item_status"]
