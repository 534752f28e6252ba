from collections.abc import Iterator

from django.http import HttpRequest

from core.admin.home import Bar, Figure, Step, Tile, list_url
from core.admin.references import admin_url
from finance import page
from finance.models import Ledger

MOST_LEDGERS = 5


def items(request: HttpRequest) -> Iterator[Tile | Step]:
    if not request.user.has_perms(["finance.view_ledger", "finance.view_budget"]):
        return
    ledgers = Ledger.objects.exclude(ledger_status="Inactive").order_by("name")
    bars = [bar for ledger in ledgers[:MOST_LEDGERS] for bar in _bars(ledger)]
    everything = Figure("Ledgers", count := Ledger.objects.count(), list_url(Ledger))
    yield Tile("Available in ledgers", [everything] if count > MOST_LEDGERS or not bars else [], bars)
    if not count and request.user.has_perm("finance.add_ledger"):
        yield Step("Import your ledgers, and then fiscal years, funds and budgets", admin_url(Ledger, "import_file"))


def _bars(ledger: Ledger) -> Iterator[Bar]:
    shown = page.context(ledger, None)
    overspent = f", {shown['overspent']} overspent" if shown.get("overspent") else ""
    for total in shown.get("totals", ()):
        row = total["row"]
        used = 100 * (1 - row.available / row.allocation) if row.allocation > 0 else 100 * row.overspent
        yield Bar(
            f"{ledger.name}, {shown['year'].code}{overspent}",
            f"{total['available']} {row.currency or ''}",
            int(min(max(used, 0), 100)),
            admin_url(Ledger, "change", ledger.pk),
            alarming=bool(overspent),
        )
