from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest
from django.utils.formats import date_format

from core.admin.records import RecordAdmin, out_of_order, repeated
from core.values import days
from finance import page
from finance.models import FIGURES, Budget, FiscalYear, Fund, Ledger

STATUS_TONES = {"Active": "success", "Frozen": "info", "Inactive": "warning", "Closed": "warning"}
STATUS_HELP = "Usually Active, Frozen or Inactive."


@admin.register(Ledger)
class LedgerAdmin(RecordAdmin):
    menu = 1, "account_balance"
    list_display = ["name", "code", "ledger_status", "period_start", "period_end"]
    list_filter = ["ledger_status", "period_start"]
    ordering = ["name"]
    badges = {"ledger_status": STATUS_TONES}
    references = {"fiscal_years": FiscalYear}
    fieldsets = [
        ("Ledger", {"fields": ["name", "code", "description", "ledger_status"]}),
        ("Period", {"fields": ["fiscal_years", "period_start", "period_end"]}),
    ]
    help = {"ledger_status": STATUS_HELP, "fiscal_years": "The years that this ledger has budgets for."}
    change_form_outer_before_template = "admin/finance/ledger.html"

    def notes(self, request: HttpRequest, record: Any) -> list[str]:
        notes = super().notes(request, record) + out_of_order(record, "period_start", "period_end")
        if record and Ledger.objects.filter(code=record.code).exclude(pk=record.pk).exists():
            notes.append("Another ledger has the same code.")
        return notes

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if (ledger := kwargs.get("obj")) and request.user.has_perm("finance.view_budget"):
            context |= {"show_balances": True, "balances": page.context(ledger, request.GET.get("fiscal_year"))}
        return super().render_change_form(request, context, *args, **kwargs)


@admin.register(FiscalYear)
class FiscalYearAdmin(RecordAdmin):
    menu = 4, "calendar_month"
    list_display = ["name", "code", "start_date", "end_date"]
    list_filter = ["start_date"]
    ordering = ["-start_date"]
    fieldsets = [
        ("Fiscal year", {"fields": ["name", "code", "description"]}),
        ("Period", {"fields": ["start_date", "end_date"], "description": "A voucher counts in the year of its date."}),
    ]
    help = {"end_date": "A day without a time is included as a whole."}

    def warnings(self, request: HttpRequest, record: FiscalYear) -> list[str]:
        return out_of_order(record, "start_date", "end_date")


@admin.register(Fund)
class FundAdmin(RecordAdmin):
    menu = 2, "savings"
    list_display = ["name", "code", "ledger", "fund_status", "currency"]
    list_filter = ["ledger", "fund_status", "currency"]
    list_select_related = ["ledger"]
    ordering = ["name"]
    badges = {"fund_status": STATUS_TONES}
    references = {"allocation_from": Fund, "allocation_to": Fund}
    fieldsets = [
        ("Fund", {"fields": ["name", "code", "description", "ledger", "fund_status", "currency", "established"]}),
        ("Transfers", {"fields": ["allocation_from", "allocation_to"]}),
        ("From other systems", {"fields": ["tags"], "classes": ["collapse"]}),
    ]
    help = {
        "fund_status": STATUS_HELP,
        "currency": "A code such as USD or EUR.",
        "allocation_from": "Funds that may pass money to this one.",
        "allocation_to": "Funds that this one may pass money to.",
    }

    def warnings(self, request: HttpRequest, record: Fund) -> list[str]:
        return repeated(record, "code")


@admin.register(Budget)
class BudgetAdmin(RecordAdmin):
    menu = 3, "pie_chart"
    list_display = ["name", "fund", "fiscal_year", "allocation", "budget_status"]
    list_filter = ["fiscal_year", "fund__ledger", "budget_status"]
    list_select_related = ["fund", "fiscal_year"]
    ordering = ["name"]
    badges = {"budget_status": STATUS_TONES}
    readonly_fields = ["stand_as_of"]
    fieldsets = [
        ("Budget", {"fields": ["name", "code", "fund", "fiscal_year", "budget_status"]}),
        (
            "Figures",
            {
                "fields": ["allocation", "encumbered", "awaiting_payment", "expenditures", "as_of", "stand_as_of"],
                "description": "The position at one moment. The ledger's balances add the vouchers dated after it.",
            },
        ),
        (
            "From other systems",
            {
                "fields": ["available", "over_encumbrance", "limit_enc_percent", "limit_exp_percent", "tags"],
                "classes": ["collapse"],
            },
        ),
    ]
    help = {"budget_status": STATUS_HELP, "as_of": "Leave empty for the moment when the figures were last set."}

    @admin.display(description="The figures stand as of")
    def stand_as_of(self, budget: Budget) -> Any:
        return "-" if budget._state.adding else date_format(days.local(budget.effective_as_of), "DATETIME_FORMAT")

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        if change and "as_of" not in form.changed_data and set(FIGURES) & set(form.changed_data):
            messages.warning(
                request,
                "The figures now stand as of this moment, so earlier vouchers are no longer added to them. "
                "If they leave out such vouchers, set “As of”.",
            )
