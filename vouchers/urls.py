from collections.abc import Sequence

from django.urls import URLPattern, re_path

from core.api.routing import routes
from vouchers.views import batches, configurations, exports, vouchers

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
            "batch-groups": vouchers.BatchGroupViewSet,
            "batch-group-storage/batch-groups": vouchers.BatchGroupViewSet,
            "voucher/vouchers": vouchers.VoucherViewSet,
            "voucher/voucher-lines": vouchers.VoucherLineViewSet,
            "voucher-storage/vouchers": vouchers.StoredVoucherViewSet,
            "voucher-storage/voucher-lines": vouchers.StoredVoucherLineViewSet,
        }
    ),
    _credentials("", get="retrieve", post="create", put="update"),
    _credentials("/test", ["vouchers.test_credentials"], post="test"),
]
