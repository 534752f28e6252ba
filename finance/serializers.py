from core.wire.serializers import RecordSerializer
from finance.models import Budget, FiscalYear, Fund, Ledger


class LedgerSerializer(RecordSerializer):
    class Meta:
        model = Ledger
        resource, collection = "ledgers", "ledgers"
        fields = ["id", "name", "code", "description", "ledger_status", "period_start", "period_end", "fiscal_years"]


class FiscalYearSerializer(RecordSerializer):
    class Meta:
        model = FiscalYear
        resource, collection = "fiscal-years", "fiscal_years"
        fields = ["id", "name", "code", "description", "start_date", "end_date"]


class FundSerializer(RecordSerializer):
    class Meta:
        model = Fund
        resource, collection = "funds", "funds"
        fields = [
            "id",
            "name",
            "code",
            "description",
            "fund_status",
            "currency",
            "created_date",
            "ledger_id",
            "allocation_from",
            "allocation_to",
            "tags",
        ]
        columns = {"created_date": "established"}


class BudgetSerializer(RecordSerializer):
    class Meta:
        model = Budget
        resource, collection = "budgets", "budgets"
        fields = [
            "id",
            "name",
            "code",
            "budget_status",
            "limit_enc_percent",
            "limit_exp_percent",
            "allocation",
            "encumbered",
            "awaiting_payment",
            "expenditures",
            "available",
            "over_encumbrance",
            "fund_id",
            "fiscal_year_id",
            "tags",
            "as_of",
        ]
