"""A ledger's button "Start the next year"."""

from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.template.defaultfilters import pluralize
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldBooleanWidget

from core.admin.operations import Operation
from core.admin.references import admin_url
from core.admin.typed import NumberField
from core.problems import Refused
from core.values import days, money
from finance import rollover
from finance.models import FiscalYear, Ledger
from finance.years import Calendar

NO_DATES = "Choose the new year: the old one has no dates from which to tell it."


class PercentField(NumberField):
    def to_python(self, value: Any) -> Any:
        return super().to_python(str(value or "").strip().removeprefix("+").removesuffix("%"))


class TermsForm(forms.Form):
    old_year = forms.ModelChoiceField(
        FiscalYear.objects.order_by("-start_date"), label="From", empty_label=None, widget=UnfoldAdminSelectWidget
    )
    new_year = forms.ModelChoiceField(
        FiscalYear.objects.order_by("-start_date"),
        label="To",
        required=False,
        empty_label="The year after it",
        widget=UnfoldAdminSelectWidget,
    )
    percent = PercentField(label="Change (%)", required=False, help_text="Like 3 or -2.5. Empty: the same amounts.")
    with_movements = forms.BooleanField(
        label="Count money that was added or moved during the old year", required=False, widget=UnfoldBooleanWidget
    )
    with_what_is_left = forms.BooleanField(label="Add what is left", required=False, widget=UnfoldBooleanWidget)

    def clean(self) -> None:
        if self.errors:
            return
        old, new = self.cleaned_data["old_year"], self.cleaned_data["new_year"]
        self.cleaned_data["percent"] = self.cleaned_data["percent"] or Decimal()
        if not -100 <= self.cleaned_data["percent"] <= 1000:
            self.add_error("percent", "It must be between -100 and 1000.")
        if new == old or (new and new.start_date and old.start_date and new.start_date < old.start_date):
            self.add_error("new_year", "Choose a later year.")


def _initial(ledger: Ledger) -> dict[str, object]:
    old = rollover.year_to_close(ledger)
    return {"old_year": old, "new_year": None, "percent": Decimal(), "with_movements": True, "with_what_is_left": False}


def _terms(
    ledger: Ledger, old_year: FiscalYear | None, new_year: FiscalYear | None, **how: Any
) -> rollover.Terms | None:
    new_year = new_year or (rollover.following(old_year, Calendar.of(ledger)) if old_year else None)
    return rollover.Terms(old_year, new_year, **how) if old_year and new_year else None


def _preview(ledger: Ledger, **values: Any) -> dict[str, object]:
    if (terms := _terms(ledger, **values)) is None:
        return {"problem": NO_DATES}
    planned, year = rollover.plan(ledger, terms), terms.new_year
    return {
        "year": year,
        "new_period": " to ".join(
            days.shown(day) for day in (year.start_date, year.end_date) if day and year._state.adding
        ),
        "count": sum(not each.left_out for each in planned),
        "rows": [
            (
                each,
                [
                    money.shown(amount, each.old.currency)
                    for amount in (each.base, each.allocation - each.base - each.carried, each.carried, each.allocation)
                ],
            )
            for each in planned
        ],
        "seen": rollover.digest_of(terms, planned),
    }


class StartsYears:
    @Operation(
        "Start the next year",
        "finance.add_budget finance.view_budget finance.add_fiscalyear finance.change_ledger",
        question="Each fund gets a budget in the new year, made from its old one. The old year stays as it is.",
        submit="Make these budgets",
        form=TermsForm,
        initial=_initial,
        preview=_preview,
        preview_follows_form=True,
        template="admin/finance/next_year.html",
    )
    def start_next_year(self, request: HttpRequest, ledger: Ledger, seen: str, **values: Any) -> HttpResponseBase:
        if (terms := _terms(ledger, **values)) is None:
            raise Refused.because(NO_DATES)
        if not (made := rollover.start_next_year(ledger, terms, seen)):
            raise Refused.because(f"There was no budget to make for {terms.new_year}.")
        messages.success(request, f"Made {len(made):,} budget{pluralize(made)} for {terms.new_year}.")
        return redirect(f"{admin_url(Ledger, 'change', ledger.pk)}?fiscal_year={terms.new_year.pk}")
