from datetime import datetime

from django.db.models import F
from django.db.models.expressions import Combinable
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from core.database.sql import Sql
from core.values import dates
from core.wire.carried import Carried
from core.wire.document import INSTANT_TEXT
from core.wire.serializers import ObjectSerializer, RecordSerializer
from finance.balances import FIGURES
from finance.models import SPENDING, Budget, FiscalYear, Fund, FundMovement, Ledger
from finance.statements import KINDS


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


class SpeltOutAsOf(Carried):
    """Without it, spending figures would stand as of the moment at which the file is loaded."""

    path = "as_of"

    def value(self) -> Combinable:
        implied = "{1} IS NULL AND ({2} <> 0 OR {3} <> 0)"
        text = f"CASE WHEN {implied} THEN to_jsonb({INSTANT_TEXT.format('{0}')})::text END"
        return Sql(text, F("figures_set"), F("as_of"), *map(F, SPENDING))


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
        carried = [SpeltOutAsOf()]


class FundMovementSerializer(RecordSerializer):
    class Meta:
        model = FundMovement
        resource, collection = "fund-movements", "fund_movements"
        fields = ["id", "fiscal_year_id", "from_fund_id", "to_fund_id", "amount", "reason", "reverses_id", "metadata"]


class ReversalSerializer(ObjectSerializer):
    class Meta:
        model = FundMovement
        fields = ["reason"]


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
    as_of = Moment(allow_null=True, help_text="Later vouchers were added. Null if all of the year's were.")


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


class EntrySerializer(serializers.Serializer):
    date = Moment()
    kind = serializers.ChoiceField(KINDS)
    figure = serializers.ChoiceField(list(FIGURES), help_text="The figure of the balances that it is a part of")
    budget_id = serializers.UUIDField(required=False)
    movement_id = serializers.UUIDField(required=False)
    voucher_id = serializers.UUIDField(required=False)
    amount = Money(help_text="What it adds to `available`, so that spending is negative")
    available = Money()


class StatementSerializer(serializers.Serializer):
    entries = EntrySerializer(many=True)
    total_records = serializers.IntegerField()
    first = serializers.IntegerField()
    last = serializers.IntegerField()


ENTRY = EntrySerializer()
