from collections.abc import Sequence

from django.urls import URLPattern, re_path

from core.api.routing import routes
from vouchers.views import batches, configurations, delivery, exports, vouchers

CREDENTIALS = "^batch-voucher/export-configurations/(?P<id>[^/]+)/credentials"


def _credentials(suffix: str, requires: Sequence[str] = (), **actions: str) -> URLPattern:
    view = configurations.CredentialsViewSet.as_view(
        dict(actions), basename="batch-voucher/credentials", requires=requires
    )
    return re_path(f"{CREDENTIALS}{suffix}/?$", view)


urlpatterns = [
    *routes(
        {
            "batch-voucher/export-configurations": configurations.ExportConfigurationViewSet,
            "batch-voucher-storage/batch-voucher-exports": exports.StoredExportViewSet,
            "batch-voucher/batch-voucher-exports": exports.ExportViewSet,
            "batch-voucher/batch-vouchers": batches.BatchVoucherViewSet,
            "batch-voucher-storage/batch-vouchers": batches.StoredBatchVoucherViewSet,
            "batch-voucher/layouts": delivery.LayoutViewSet,
            "batch-groups": vouchers.BatchGroupViewSet,
            "batch-group-storage/batch-groups": vouchers.BatchGroupViewSet,
            "voucher/vouchers": vouchers.VoucherViewSet,
            "voucher/voucher-lines": vouchers.VoucherLineViewSet,
            "voucher-storage/vouchers": vouchers.StoredVoucherViewSet,
            "voucher-storage/voucher-lines": vouchers.StoredVoucherLineViewSet,
        }
    ),
    re_path(
        "^batch-voucher/export-configurations/(?P<id>[^/]+)/delivery/?$",
        delivery.DeliveryViewSet.as_view({"get": "retrieve", "put": "update"}, basename="batch-voucher/delivery"),
    ),
    _credentials("", get="retrieve", post="create", put="update"),
    _credentials("/test", ["vouchers.test_credentials"], post="test"),
]
