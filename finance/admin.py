from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest

from core.admin.records import METADATA, RecordAdmin
from finance import page
from finance.models import FIGURES, Budget, FiscalYear, Fund, Ledger


@admin.register(Ledger)
class LedgerAdmin(RecordAdmin):
    list_display = ["name", "code", "ledger_status"]
    change_form_outer_before_template = "admin/finance/balances.html"

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if (ledger := kwargs.get("obj")) and request.user.has_perm("finance.view_budget"):
            context |= {"show_balances": True, "balances": page.context(ledger, request.GET.get("fiscal_year"))}
        return super().render_change_form(request, context, *args, **kwargs)


@admin.register(FiscalYear)
class FiscalYearAdmin(RecordAdmin):
    list_display = ["name", "code", "start_date", "end_date"]


@admin.register(Fund)
class FundAdmin(RecordAdmin):
    list_display = ["name", "code", "ledger", "fund_status", "currency"]
    list_select_related = ["ledger"]


@admin.register(Budget)
class BudgetAdmin(RecordAdmin):
    list_display = ["name", "fund", "fiscal_year", "allocation", "budget_status"]
    list_select_related = ["fund", "fiscal_year"]
    readonly_fields = ["figures_set", *METADATA]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.readonly_fields if obj else METADATA

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        if change and "as_of" not in form.changed_data:
            obj.as_of = form.initial["as_of"]  # the form drops milliseconds, which would pass for a new date
            if set(FIGURES) & set(form.changed_data):
                messages.warning(
                    request,
                    "The figures now stand as of this moment, so earlier vouchers are no longer added to them. "
                    "If they leave out such vouchers, set “As of”.",
                )
        super().save_model(request, obj, form, change)
