from django.urls import URLPattern, re_path

from core.api.routing import routes
from vouchers.views import configurations, exports

CREDENTIALS = "^batch-voucher/export-configurations/(?P<id>[^/]+)/credentials"


def _credentials(suffix: str, **actions: str) -> URLPattern:
    view = configurations.CredentialsViewSet.as_view(dict(actions), basename="batch-voucher/credentials")
    return re_path(f"{CREDENTIALS}{suffix}/?$", view)


urlpatterns = [
    *routes(
        {
            "batch-voucher/export-configurations": configurations.ExportConfigurationViewSet,
            "batch-voucher-storage/batch-voucher-exports": exports.StoredExportViewSet,
        }
    ),
    _credentials("", get="retrieve", post="create", put="update"),
    _credentials("/test", post="test"),
]
