from datetime import datetime

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from core.values import dates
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


@extend_schema_field({"type": "number"})
class Money(serializers.ReadOnlyField):
    pass


class Moment(serializers.DateTimeField):
    def to_representation(self, value: datetime) -> str:
        return dates.emit(value)


class BalanceSerializer(serializers.Serializer):
    currency = serializers.CharField(allow_null=True)
    allocation = Money()
    encumbered = Money()
    awaiting_payment = Money()
    spent = Money()
    available = Money()
    overspent = serializers.BooleanField()


class FundBalanceSerializer(BalanceSerializer):
    fund_id = serializers.UUIDField(source="fund.pk")
    code = serializers.CharField(source="fund.code")
    name = serializers.CharField(source="fund.name")
    as_of = Moment(allow_null=True, help_text="Later vouchers were added. Null without a budget: all were.")


class UnassignedSerializer(serializers.Serializer):
    currency = serializers.CharField(allow_null=True)
    awaiting_payment = Money()
    spent = Money()
    no_fiscal_year = Money(help_text="The part whose date fits no fiscal year")
    no_fund = Money(help_text="The part for funds that are unknown or in no ledger")
    left_over = Money(help_text="The part that was distributed to no fund")


class BalancesSerializer(serializers.Serializer):
    ledger_id = serializers.UUIDField(source="ledger.pk")
    fiscal_year_id = serializers.UUIDField(source="fiscal_year.pk")
    funds = FundBalanceSerializer(many=True)
    totals = BalanceSerializer(many=True)
    unassigned = UnassignedSerializer(many=True)
