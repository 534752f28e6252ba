from core.api.views import ResourceViewSet
from vouchers.serializers import BatchVoucherExportSerializer


class StoredExportViewSet(ResourceViewSet):
    serializer_class = BatchVoucherExportSerializer
    text_errors = True
