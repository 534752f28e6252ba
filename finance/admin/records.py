from decimal import Decimal
from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.db.models import Q
from django.http import HttpRequest
from django.urls import URLPattern

from core.admin.records import RecordAdmin, out_of_order, repeated
from core.values import days, money
from finance.admin import balances, statements
from finance.admin.choices import VIEW_FIGURES, ChosenYear, page_of_figures
from finance.admin.rollover import StartsYears
from finance.balances import rows_of
from finance.models import SPENDING, Budget, FiscalYear, Fund, Ledger
from finance.years import Calendar

STATUS_TONES = {"Active": "success", "Frozen": "info", "Inactive": "warning", "Closed": "warning"}
STATUS_HELP = "Usually Active, Frozen or Inactive."


@admin.register(Ledger)
class LedgerAdmin(StartsYears, RecordAdmin):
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
        if (ledger := kwargs.get("obj")) and request.user.has_perm(VIEW_FIGURES):
            chosen = ChosenYear.of(request, ledger)
            shown = balances.context(request, ledger, chosen) if chosen else None
            context |= {"show_figures": True, "chosen": chosen, "balances": shown}
        return super().render_change_form(request, context, *args, **kwargs)

    def get_urls(self) -> list[URLPattern]:
        entries = page_of_figures(self, "entries", partial(statements.entries_of_ledger, self))
        return [entries, page_of_figures(self, "balances", balances.download), *super().get_urls()]


@admin.register(FiscalYear)
class FiscalYearAdmin(RecordAdmin):
    menu = 4, "calendar_month"
    list_display = ["name", "code", "start_date", "end_date"]
    list_filter = ["start_date"]
    ordering = ["-start_date"]
    fieldsets = [
        ("Fiscal year", {"fields": ["name", "code", "description"]}),
        (
            "Period",
            {
                "fields": ["start_date", "end_date"],
                "description": "A voucher counts in the year of its date, unless it names another.",
            },
        ),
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

    change_form_outer_before_template = "admin/finance/fund.html"

    def warnings(self, request: HttpRequest, record: Fund) -> list[str]:
        partners = Fund.objects.filter(Q(movements_in__from_fund=record.pk) | Q(movements_out__to_fund=record.pk))
        others = {money.code(currency) for currency in partners.values_list("currency", flat=True).distinct()}
        differs = money.code(record.currency) and others - {"", money.code(record.currency)}
        moved = ["This fund has movements with a fund whose currency differs from this one."] if differs else []
        return repeated(record, "code") + moved

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if (fund := kwargs.get("obj")) and request.user.has_perm(VIEW_FIGURES):
            fund = Fund.objects.get(pk=fund.pk)  # a form that came back has changed the other
            chosen = ChosenYear.of(request, fund.ledger)
            shown = statements.of_fund(request, fund, chosen) if chosen else None
            context |= {"show_figures": True, "chosen": chosen, "statement": shown}
        return super().render_change_form(request, context, *args, **kwargs)

    def get_urls(self) -> list[URLPattern]:
        return [page_of_figures(self, "statement", statements.download_of_fund), *super().get_urls()]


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
                "description": "Usually only the allocation is needed: vouchers are added by themselves. Fill in "
                "“Awaiting payment” and “Expenditures” only to start from another system's figures.",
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
    help = {
        "budget_status": STATUS_HELP,
        "allocation": "To record why it changes during the year, add a fund movement instead.",
        "as_of": "When “Awaiting payment” and “Expenditures” were true. Empty: when you last changed them.",
    }

    def notes(self, request: HttpRequest, record: Budget | None) -> list[str]:
        notes = super().notes(request, record)
        if record and record.fund and record.fiscal_year:
            row = rows_of(record.fund, Calendar.of(record.fund.ledger), record.fiscal_year)[0]
            if moved := sum(map(row.gain, row.movements), Decimal()):
                amounts = (money.with_currency(amount, row.currency) for amount in (moved, row.allocation))
                notes.append("Fund movements add {} to the allocation below, so the balances show {}.".format(*amounts))
        return notes

    @admin.display(description="Vouchers that are added")
    def stand_as_of(self, budget: Budget) -> str:
        as_of = None if budget._state.adding else budget.effective_as_of
        return f"Those dated after {days.shown(as_of)}" if as_of else "All of the fiscal year's"

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        stored = Budget.objects.get(pk=form.instance.pk)
        if set(SPENDING) & set(form.changed_data) and stored.effective_as_of and not stored.as_of:
            messages.warning(
                request,
                "“Awaiting payment” and “Expenditures” stand as of this moment, so earlier vouchers are not added. "
                "If they leave out such vouchers, set “As of”.",
            )
