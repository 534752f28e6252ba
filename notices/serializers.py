from core.wire.serializers import ObjectSerializer, RecordSerializer
from notices.models import ScheduledNotice


class PeriodSerializer(ObjectSerializer):
    class Meta:
        model, prefix = ScheduledNotice, "period_"
        fields = required = ["duration", "intervalId"]


class NoticeConfigSerializer(ObjectSerializer):
    recurringPeriod = PeriodSerializer(required=False)

    class Meta:
        model = ScheduledNotice
        fields = ["timing", "recurringPeriod", "templateId", "format", "sendInRealTime"]


class ScheduledNoticeSerializer(RecordSerializer):
    noticeConfig = NoticeConfigSerializer()

    class Meta:
        model = ScheduledNotice
        resource, collection = "scheduled-notices", "scheduledNotices"
        fields = [
            "id",
            "loanId",
            "requestId",
            "feeFineActionId",
            "recipientUserId",
            "sessionId",
            "nextRunTime",
            "triggeringEvent",
            "noticeConfig",
            "metadata",
        ]
