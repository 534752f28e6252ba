from typing import Any

from core.api.views import Lists, ResourceViewSet, Retrieves, Updates
from core.problems import Problem, Refused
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


class BatchGroupViewSet(ResourceViewSet):
    serializer_class = BatchGroupSerializer


class StoredVoucherViewSet(ResourceViewSet):
    serializer_class = VoucherSerializer


class VoucherViewSet(Lists, Retrieves, Updates):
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
