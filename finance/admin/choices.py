"""What the pages of a ledger and of a fund share: the chosen year, links that keep it, and their further pages."""

from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlencode

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponseBase
from django.urls import URLPattern, path

from core.admin.records import RecordAdmin
from core.admin.references import admin_url
from finance.models import FiscalYear, FundMovement, Ledger
from finance.years import Calendar, period

VIEW_FIGURES = "finance.view_budget"


@dataclass(frozen=True)
class ChosenYear:
    calendar: Calendar
    year: FiscalYear
    #: The address named a year that does not exist.
    is_a_stand_in: bool

    @classmethod
    def of(cls, request: HttpRequest, ledger: Ledger | None) -> "ChosenYear | None":
        """None if there is no fiscal year at all."""
        calendar, wanted = Calendar.of(ledger), request.GET.get("fiscal_year", "")
        year = calendar.find(wanted) or calendar.usual_year()
        return cls(calendar, year, bool(wanted) and not calendar.find(wanted)) if year else None

    @property
    def is_dateless(self) -> bool:
        return period(self.year) is None

    def link(self, url: str, **more: object) -> str:
        return f"{url}?{urlencode({'fiscal_year': self.year.pk} | {key: more[key] for key in more if more[key]})}"

    def link_to_move_money(self, request: HttpRequest, **funds: object) -> str:
        may = request.user.has_perm("finance.add_fundmovement")
        return self.link(admin_url(FundMovement, "add"), **funds) if may else ""


def page_of_figures(admin: RecordAdmin, name: str, view: Callable[..., HttpResponseBase]) -> URLPattern:
    """A page below a record's. `view` gets the request, the record and the `ChosenYear`."""

    def checked(request: HttpRequest, object_id: str) -> HttpResponseBase:
        if not (admin.has_view_permission(request) and request.user.has_perm(VIEW_FIGURES)):
            raise PermissionDenied
        record = admin.get_object(request, object_id)
        if record is None or (chosen := ChosenYear.of(request, getattr(record, "ledger", record))) is None:
            raise Http404
        return view(request, record, chosen)

    route = f"{admin.opts.app_label}_{admin.opts.model_name}_{name}"
    return path(f"<str:object_id>/{name}/", admin.admin_site.admin_view(checked), name=route)
