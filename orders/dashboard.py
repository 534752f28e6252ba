from collections.abc import Iterator

from django.http import HttpRequest
from django.utils.formats import date_format

from core.admin.home import Figure, Tile
from core.admin.references import admin_url
from core.values import days
from orders.models import ExportHistory


def items(request: HttpRequest) -> Iterator[Tile]:
    if request.user.has_perm("orders.view_exporthistory"):
        recent = [_figure(export) for export in ExportHistory.objects.order_by("-export_date")[:5]]
        yield Tile("Recent order exports", recent, remark="" if recent else "None has been recorded yet.")


def _figure(export: ExportHistory) -> Figure:
    failed = (export.job_status or "").lower() == "failed"
    when = date_format(days.local(export.export_date)) + (", failed" if failed else "")
    return Figure(export.vendor_name or str(export), when, admin_url(ExportHistory, "change", export.pk), failed)
