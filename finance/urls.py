from core.api.routing import routes
from finance import views

urlpatterns = routes(
    {
        "ledger": views.LedgerViewSet,
        "fiscal_year": views.FiscalYearViewSet,
        "fund": views.FundViewSet,
        "budget": views.BudgetViewSet,
        "fund_movement": views.FundMovementViewSet,
    }
)
