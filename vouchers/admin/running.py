"""The "Run export" button, which batch groups and their configurations share."""

from datetime import date
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from core.admin.operations import Operation
from core.admin.typed import DayField
from core.database import calendar
from core.problems import Refused
from core.values import days
from vouchers.admin.links import totals_in_words
from vouchers.export import runs
from vouchers.models import BatchGroup
from vouchers.models.exports import RUN

MOST_SHOWN = 100


class DaysForm(forms.Form):
    first = DayField(label="Vouchers dated from")
    last = DayField(label="Up to and including")

    def clean(self) -> None:
        if not self.errors and self.cleaned_data["first"] > self.cleaned_data["last"]:
            self.add_error("last", "This is before the first day.")


def _group(subject: Any) -> Any:
    return subject if isinstance(subject, BatchGroup) else BatchGroup.objects.filter(pk=subject.batch_group_id).first()


def _initial(subject: Any) -> dict[str, date]:
    return dict(zip(("first", "last"), runs.default_days(_group(subject) or BatchGroup()), strict=True))


def _preview(subject: Any, first: date, last: date) -> dict[str, Any]:
    if (group := _group(subject)) is None:
        return {}
    preview = runs.Preview.of(group.pk, first, last)
    return {
        "ready": preview.ready[:MOST_SHOWN],
        "ready_count": preview.ready.count(),
        "held": preview.held[:MOST_SHOWN],
        "held_count": preview.held.count(),
        "totals": totals_in_words(preview.totals),
        "left_behind": preview.ready.exclude(
            calendar.within("voucher_date", days.start_of(first), days.end_of(last))
        ).count(),
        "fault": preview.fault,
        "seen": preview.seen,
    }


class RunsExports:
    @Operation(
        "Run export",
        f"{RUN} vouchers.view_voucher",
        question="The vouchers below go into one file for accounts payable and are then locked. This cannot be undone.",
        form=DaysForm,
        initial=_initial,
        offered=lambda subject: _group(subject) is not None,
        preview=_preview,
        preview_follows_form=True,
        template="admin/vouchers/preview.html",
    )
    def run_export(self, request: HttpRequest, subject: Any, first: date, last: date, seen: str) -> HttpResponseBase:
        if (group := _group(subject)) is None:
            raise Refused.because("This configuration's batch group does not exist.")
        run = runs.start_as_previewed(group.pk, first, last, seen)
        messages.success(request, "The export has started.")
        return redirect("admin:vouchers_batchvoucherexport_change", run.export_id)
