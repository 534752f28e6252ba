import re
from typing import Any
from uuid import UUID

from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.errors import bad_parameter
from core.api.paging import NumberedPaging
from core.api.views import ResourceViewSet
from core.cql.parser import quote
from core.values import dates, json
from finance import serializers
from finance.balances import balances
from finance.years import Calendar

LANGUAGE = "^[a-zA-Z]{2}$"
OPERATORS = {"=": "==", "==": "==", "!=": "<>", "<>": "<>", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


class LedgerViewSet(ResourceViewSet):
    serializer_class = serializers.LedgerSerializer
    pagination_class = NumberedPaging
    text_errors = True
    refuses_with_400 = ["create", "update", "destroy"]
    documented_parameters = [OpenApiParameter("lang", pattern=LANGUAGE, description="Checked, and has no effect")]

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if not re.fullmatch(LANGUAGE, language := request.query_params.get("lang", "en")):
            raise bad_parameter("lang", "must be two letters", language)

    def cql_query(self) -> str:
        """The specification's example is `["code", "MEDGRANT", "="]`, from before CQL."""
        query = super().cql_query()
        try:
            match json.loads(query):
                case [str(field), str(value), str(operator)] if operator in OPERATORS:
                    return f"{quote(field)} {OPERATORS[operator]} {quote(value)}"
        except json.BadJSON:
            pass
        return query

    @extend_schema(
        parameters=[OpenApiParameter("fiscal_year", UUID, description="Default: the current year, if only one fits")],
        responses=serializers.BalancesSerializer,
    )
    @action(["get"], detail=True, requires=["finance.view_ledger", "finance.view_budget"])
    def balances(self, request: Request, id: str) -> Response:
        """The budgets' figures and the vouchers since, for each fund and in total. Currencies are kept apart."""
        if (ledger := self.get_queryset().filter(pk=self.path_id()).first()) is None:
            raise Http404
        calendar, wanted = Calendar.of(ledger), request.query_params.get("fiscal_year")
        if wanted is None:
            if (year := calendar.only_year_at(dates.now())) is None:
                raise bad_parameter("fiscal_year", "is required, since no single fiscal year covers today")
        elif (year := calendar.find(wanted)) is None:
            raise bad_parameter("fiscal_year", "must be the id of a fiscal year", wanted)
        return Response(serializers.BalancesSerializer(balances(ledger, calendar, year)).data)


class FiscalYearViewSet(ResourceViewSet):
    serializer_class = serializers.FiscalYearSerializer
    pagination_class = NumberedPaging


class FundViewSet(ResourceViewSet):
    serializer_class = serializers.FundSerializer
    pagination_class = NumberedPaging


class BudgetViewSet(ResourceViewSet):
    serializer_class = serializers.BudgetSerializer
    pagination_class = NumberedPaging
