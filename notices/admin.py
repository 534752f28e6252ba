from django.contrib import admin

from core.admin.records import RecordAdmin
from notices.models import ScheduledNotice


@admin.register(ScheduledNotice)
class ScheduledNoticeAdmin(RecordAdmin):
    list_display = ["next_run_time", "triggering_event", "timing", "format"]
