from core.wire.serializers import RecordSerializer
from finance.models import Ledger


class LedgerSerializer(RecordSerializer):
    class Meta:
        model = Ledger
        resource, collection = "ledgers", "ledgers"
        fields = ["id", "name", "code", "description", "ledger_status", "period_start", "period_end", "fiscal_years"]
