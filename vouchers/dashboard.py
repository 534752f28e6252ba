from collections.abc import Iterator

from django.db.models import QuerySet
from django.http import HttpRequest

from core.admin.home import Figure, Step, Tile, capped, counted, list_url
from core.admin.references import admin_url, may_view, names
from vouchers.admin.configurations import next_run_in_words
from vouchers.counting import MOST_COUNTED, count_held
from vouchers.export.uploads import requests
from vouchers.models import BatchGroup, BatchVoucher, BatchVoucherExport, ExportConfiguration, HostKey, Voucher


def items(request: HttpRequest) -> Iterator[Tile | Step]:
    if figures := list(_troubles(request)):
        yield Tile("Vouchers", figures)
    if may_view(request, ExportConfiguration):
        runs = _next_runs(request)
        yield Tile("Next voucher exports", runs, remark="" if runs else "No batch group is exported on a schedule.")
    if request.user.has_perm("vouchers.add_exportconfiguration") and not ExportConfiguration.objects.exists():
        yield Step("Say where voucher files go, and test the connection", admin_url(ExportConfiguration, "add"))
    if request.user.has_perm("vouchers.add_voucher") and not Voucher.objects.exists():
        yield Step("Enter a first voucher", admin_url(Voucher, "add"))


def _troubles(request: HttpRequest) -> Iterator[Figure]:
    def figure(label: str, rows: QuerySet, **filters: str) -> Figure:
        return counted(label, rows, list_url(rows.model, **filters), alarming=True)

    if may_view(request, BatchVoucherExport):
        yield figure("Failed exports", BatchVoucherExport.objects.filter(status="Error"), status__exact="Error")
    if may_view(request, BatchVoucher):
        yield figure("Files not delivered", requests.undelivered(), delivery="failed")
        yield from _if_any(figure("Files waiting for the last to be collected", requests.waiting(), delivery="waiting"))
    if may_view(request, Voucher):
        held = count_held()
        yield Figure("Held vouchers", capped(held, MOST_COUNTED), list_url(Voucher, state="held"), held > 0)
        yield figure("Waiting for over a week", Voucher.objects.waiting_long(), state="late")
        yield figure("Cancelled after export", Voucher.objects.cancelled_after_export(), state="cancelled")
        yield from _if_any(figure("Rejected by accounts payable", Voucher.objects.rejected(), state="rejected"))
        yield from _if_any(figure("Unpaid after 30 days", Voucher.objects.unpaid_for_long(), state="unpaid"))
    if may_view(request, HostKey):
        yield figure("Changed host keys", HostKey.objects.filter(offered_key__isnull=False), state="changed")


def _if_any(figure: Figure) -> list[Figure]:
    """For what many libraries never meet."""
    return [figure] if figure.alarming else []


def _next_runs(request: HttpRequest) -> list[Figure]:
    scheduled = ExportConfiguration.objects.filter(enable_scheduled_export=True)
    groups = names(request, BatchGroup, [configuration.batch_group_id for configuration in scheduled])
    figures = [
        Figure(name, next_run_in_words(configuration), admin_url(ExportConfiguration, "change", configuration.pk))
        for configuration in scheduled
        if (name := groups.get(str(configuration.batch_group_id))) is not None
    ]
    return sorted(figures, key=lambda figure: figure.label)
