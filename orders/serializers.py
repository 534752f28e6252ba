from core.wire.serializers import RecordSerializer
from orders.models import ExportHistory


class ExportHistorySerializer(RecordSerializer):
    class Meta:
        model = ExportHistory
        resource, collection = "export-history", "exportHistories"
        fields = [
            "id",
            "exportJobId",
            "exportType",
            "jobStatus",
            "jobName",
            "exportMethod",
            "exportFileName",
            "vendorId",
            "vendorName",
            "exportDate",
            "exportedPoLineIds",
        ]
