from core.api.routing import routes
from orders import views

urlpatterns = routes(
    {
        "orders-storage/export-history": views.ExportHistoryViewSet,
        "orders/export-history": views.ExportHistoryListViewSet,
    }
)
