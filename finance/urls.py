from core.api.routing import routes
from finance import views

urlpatterns = routes({"ledger": views.LedgerViewSet})
