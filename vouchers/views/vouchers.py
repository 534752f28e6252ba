from typing import Any, TypeVar
from uuid import UUID

from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request

from core.api.errors import bad_parameter
from core.api.views import Lists, ResourceViewSet, Retrieves, Updates
from core.columns import is_uuid
from core.problems import Problem, Refused
from finance.models import FiscalYear, Fund
from vouchers import spending
from vouchers.serializers import BatchGroupSerializer, VoucherLineSerializer, VoucherSerializer

#: What FOLIO's business route refuses to change. The storage route changes anything.
PROTECTED = [
    "accountingCode",
    "acqUnitIds",
    "amount",
    "batchGroupId",
    "exchangeRate",
    "exportToAccounting",
    "invoiceCurrency",
    "invoiceId",
    "status",
    "systemCurrency",
    "type",
    "voucherDate",
]


Named = TypeVar("Named", Fund, FiscalYear)


class ByFundAndYear(Lists):
    @extend_schema(
        parameters=[
            OpenApiParameter("fund", UUID, description="Vouchers with a line that is distributed to this fund"),
            OpenApiParameter("fiscal_year", UUID, description="Vouchers that name this year, or else are dated in it"),
        ]
    )
    def list(self, request: Request) -> HttpResponseBase:
        return super().list(request)

    def filter_queryset(self, queryset: Any) -> Any:
        vouchers: Any = super().filter_queryset(queryset)
        if fund := self._named("fund", Fund):
            vouchers = spending.of_fund(vouchers, fund)
        year = self._named("fiscal_year", FiscalYear)
        return spending.of_year(vouchers, year, fund) if year else vouchers

    def _named(self, parameter: str, model: type[Named]) -> Named | None:
        if (pk := self.request.query_params.get(parameter)) is None:
            return None
        if not is_uuid(pk) or (record := model.objects.filter(pk=pk).first()) is None:
            raise bad_parameter(parameter, f"must be the id of a {model._meta.verbose_name}", pk)
        return record


class BatchGroupViewSet(ResourceViewSet):
    serializer_class = BatchGroupSerializer


class StoredVoucherViewSet(ByFundAndYear, ResourceViewSet):
    serializer_class = VoucherSerializer


class VoucherViewSet(ByFundAndYear, Retrieves, Updates):
    serializer_class = VoucherSerializer

    def replacement(self, stored: Any) -> dict[str, Any]:
        values = super().replacement(stored)
        columns = {name: self.wire.members[name].column.attname for name in PROTECTED}
        if changed := [name for name, column in columns.items() if values[column] != getattr(stored, column)]:
            message = "cannot be changed through this route"
            raise Refused(Problem(name, message, code="protectedFieldChanging") for name in changed)
        return values


class StoredVoucherLineViewSet(ResourceViewSet):
    serializer_class = VoucherLineSerializer


class VoucherLineViewSet(Lists, Retrieves, Updates):
    serializer_class = VoucherLineSerializer
