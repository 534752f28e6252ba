import re
from collections.abc import Iterator
from contextlib import closing
from typing import Any
from uuid import UUID

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from core.api.errors import bad_parameter
from core.api.media import body
from core.api.paging import CHUNK, NumberedPaging
from core.api.views import Creates, Lists, ResourceViewSet, Retrieves
from core.cql.parser import quote
from core.values import dates, json, money
from finance import movements, serializers
from finance.balances import balances, rows_of
from finance.models import FiscalYear, Fund, FundMovement, Ledger
from finance.statements import MOVEMENT, OPENING, VOUCHER, Entry, Statement
from finance.years import Calendar

LANGUAGE = "^[a-zA-Z]{2}$"
OPERATORS = {"=": "==", "==": "==", "!=": "<>", "<>": "<>", "<": "<", "<=": "<=", ">": ">", ">=": ">="}


YEAR = OpenApiParameter("fiscal_year", UUID, description="Default: the current year, if only one fits")
ID_NAMES = {OPENING: "budget_id", MOVEMENT: "movement_id", VOUCHER: "voucher_id"}


def _year(request: Request, calendar: Calendar) -> FiscalYear:
    if (wanted := request.query_params.get("fiscal_year")) is None:
        if (year := calendar.only_year_at(dates.now())) is None:
            raise bad_parameter("fiscal_year", "is required, since no single fiscal year covers today")
    elif (year := calendar.find(wanted)) is None:
        raise bad_parameter("fiscal_year", "must be the id of a fiscal year", wanted)
    return year


class StatementPaging(NumberedPaging):
    def respond_with(self, request: Request, statement: Statement) -> HttpResponseBase:
        self.statement = statement
        self._read_parameters(request)
        first = list(map(_as_json, statement.entries(self.offset, min(self.limit, CHUNK + 1))))
        return self._answer("entries", first, self._all)

    def _all(self) -> Iterator[str]:
        with closing(self.statement.entries(self.offset, self.limit, many=True)) as entries:
            yield from map(_as_json, entries)

    def total(self, length: int) -> int:
        return self.statement.count()


def _as_json(entry: Entry) -> str:
    record = {ID_NAMES[entry.kind]: entry.record_id} if entry.record_id else {}
    return json.text(serializers.ENTRY.to_representation(entry._asdict() | record))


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

    @extend_schema(parameters=[YEAR], responses=serializers.BalancesSerializer)
    @action(["get"], detail=True, requires=["finance.view_ledger", "finance.view_budget"])
    def balances(self, request: Request, id: str) -> Response:
        """The budgets' figures and the vouchers since, for each fund and in total. Currencies are kept apart."""
        ledger = get_object_or_404(Ledger, pk=self.path_id())
        calendar = Calendar.of(ledger)
        return Response(serializers.BalancesSerializer(balances(ledger, calendar, _year(request, calendar))).data)


class FiscalYearViewSet(ResourceViewSet):
    serializer_class = serializers.FiscalYearSerializer
    pagination_class = NumberedPaging


class FundViewSet(ResourceViewSet):
    serializer_class = serializers.FundSerializer
    pagination_class = NumberedPaging

    @extend_schema(
        parameters=[
            YEAR,
            OpenApiParameter("currency", description="Default: the fund's own"),
            OpenApiParameter("offset", int),
            OpenApiParameter("limit", int, default=10),
        ],
        responses=serializers.StatementSerializer,
    )
    @action(["get"], detail=True, requires=["finance.view_fund", "finance.view_budget"])
    def statement(self, request: Request, id: str) -> HttpResponseBase:
        """The opening figures, then each movement and each voucher's share by date, with what was left after it."""
        fund = get_object_or_404(Fund, pk=self.path_id())
        calendar, wanted = Calendar.of(fund.ledger), money.code(request.query_params.get("currency"))
        rows = rows_of(fund, calendar, year := _year(request, calendar))
        if not (rows := [row for row in rows if wanted in ("", row.currency)]):
            raise bad_parameter("currency", "must be one that the fund has a balance in", wanted)
        return StatementPaging().respond_with(request, Statement.of(rows[:1], calendar, year))


class BudgetViewSet(ResourceViewSet):
    serializer_class = serializers.BudgetSerializer
    pagination_class = NumberedPaging


class FundMovementViewSet(Lists, Retrieves, Creates):
    serializer_class = serializers.FundMovementSerializer
    pagination_class = NumberedPaging

    @extend_schema(request=serializers.ReversalSerializer, responses={201: serializers.FundMovementSerializer})
    @action(["post"], detail=True, requires=["finance.add_fundmovement", "finance.view_fundmovement"])
    def reverse(self, request: Request, id: str) -> HttpResponseBase:
        """Add the opposite movement. The body may be left out. A movement is reversed only once."""
        movement = get_object_or_404(FundMovement, pk=self.path_id())
        given = serializers.ReversalSerializer.shared().read(body(request), partial=True) if request.body else {}
        reversal = movements.reverse(movement, given.get("reason", ""))
        response = self.record_response(reversal.pk, 201)
        response["Location"] = f"/fund_movement/{reversal.pk}"
        return response
