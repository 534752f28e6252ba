from django.contrib import admin

from core.admin.records import RecordAdmin
from finance.models import Ledger


@admin.register(Ledger)
class LedgerAdmin(RecordAdmin):
    list_display = ["name", "code", "ledger_status"]
