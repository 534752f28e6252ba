"""Statements in the admin: a fund's on its own page, and those behind a ledger's totals on a page of theirs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice

from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse

from core.admin import reports
from core.admin.records import RecordAdmin
from core.admin.references import admin_url
from core.values import days, money
from finance import spending
from finance.admin import charts
from finance.admin.choices import ChosenYear
from finance.balances import FIGURES, FundBalance, balances, rows_of
from finance.models import Budget, Fund, FundMovement, Ledger
from finance.statements import MOVEMENT, OPENING, VOUCHER, Entry, Statement

PER_PAGE = 50
VIEW_VOUCHERS = "vouchers.view_voucher"


@dataclass(frozen=True)
class Line:
    entry: Entry
    day: date | None
    what: str
    details: str
    fund: str


def lines(request: HttpRequest, entries: Iterable[Entry]) -> Iterator[Line]:
    """In words, as far as the user may see the records behind them."""
    rest = iter(entries)
    while chunk := list(islice(rest, 2000)):
        ids = {kind: [e.record_id for e in chunk if e.kind == kind and e.record_id] for kind in (MOVEMENT, VOUCHER)}
        vouchers = spending.describe_vouchers(ids[VOUCHER]) if request.user.has_perm(VIEW_VOUCHERS) else {}
        movements = FundMovement.objects.select_related("from_fund", "to_fund").in_bulk(ids[MOVEMENT])
        funds = dict(Fund.objects.filter(pk__in={entry.fund_id for entry in chunk}).values_list("pk", "code"))
        for entry in chunk:
            what, details = "Opening figure" if entry.kind == OPENING else "Voucher", ""
            if entry.kind == MOVEMENT and (movement := movements.get(entry.record_id)):
                what = _movement_in_words(movement, entry)
                details = movement.reason if request.user.has_perm("finance.view_fundmovement") else ""
            elif entry.record_id and (voucher := vouchers.get(entry.record_id)):
                what, details = f"Voucher {voucher.number}", ", ".join(filter(None, [voucher.vendor, voucher.invoice]))
            fund = funds.get(entry.fund_id, f"Unknown ({entry.fund_id})") if entry.fund_id else ""
            yield Line(entry, days.day_of(entry.date) if entry.date else None, what, details, fund)


def _movement_in_words(movement: FundMovement, entry: Entry) -> str:
    if entry.amount > 0:
        return f"Moved from {movement.from_fund.code}" if movement.from_fund else "Added"
    return f"Moved to {movement.to_fund.code}" if movement.to_fund else "Taken away"


def _link(request: HttpRequest, entry: Entry) -> str:
    if entry.kind == VOUCHER:
        may = entry.record_id and request.user.has_perm(VIEW_VOUCHERS)
        return reverse("admin:vouchers_voucher_change", args=[entry.record_id]) if may else ""
    may = entry.kind == OPENING or request.user.has_perm("finance.view_fundmovement")
    return admin_url(Budget if entry.kind == OPENING else FundMovement, "change", entry.record_id) if may else ""


def _table(request: HttpRequest, statement: Statement, download_url: str) -> dict[str, object]:
    page = Paginator(range(statement.count()), PER_PAGE).get_page(request.GET.get("entries"))
    entries = statement.entries((page.number - 1) * PER_PAGE, PER_PAGE)
    return {
        "page": page,
        "pages": page.paginator.get_elided_page_range(page.number, on_each_side=2, on_ends=1),
        "figure": FIGURES.get(statement.figure),
        "total": money.with_currency(statement.total(), statement.currency),
        "lines": [
            vars(line)
            | {
                "link": _link(request, line.entry),
                "figure": FIGURES[line.entry.figure],
                "amount": money.shown(line.entry.amount, statement.currency),
                "available": money.shown(line.entry.available, statement.currency),
            }
            for line in lines(request, entries)
        ],
        "downloads": [(label, f"{download_url}&format={ending}") for ending, label in reports.FORMATS.items()],
    }


def _download(request: HttpRequest, statement: Statement, name: str, *, running: bool = True) -> HttpResponseBase:
    header = ["Date", "Entry", "Details", "Fund", "Counts as", "Currency", "Amount", "Available"]
    rows: Iterator[list[reports.Cell]] = (
        [
            *(line.day, line.what, line.details, line.fund, FIGURES[line.entry.figure]),
            *(statement.currency, line.entry.amount, line.entry.available if running else None),
        ]
        for line in lines(request, statement.entries(many=True))
    )
    return reports.download(name, "csv" if request.GET.get("format") == "csv" else "xlsx", header, rows)


def _figure(request: HttpRequest) -> str:
    return figure if (figure := request.GET.get("figure", "")) in FIGURES else ""


def _in_chosen_currency(request: HttpRequest, rows: list[FundBalance]) -> FundBalance:
    return next((row for row in rows if row.currency == request.GET.get("currency")), rows[0])


def of_fund(request: HttpRequest, fund: Fund, chosen: ChosenYear) -> dict[str, object]:
    rows = rows_of(fund, chosen.calendar, chosen.year)
    row, here = _in_chosen_currency(request, rows), admin_url(Fund, "change", fund.pk)
    statement = Statement.of([row], chosen.calendar, chosen.year, _figure(request))
    download = chosen.link(admin_url(Fund, "statement", fund.pk), currency=row.currency, figure=statement.figure)
    figures = {**FIGURES, "": "Available"}
    vouchers = f"{reverse('admin:vouchers_voucher_changelist')}?fund={fund.pk}&year={chosen.year.pk}"
    return _table(request, statement, download) | {
        "row": row,
        "running": True,
        "as_of": days.shown(row.as_of) if row.as_of else "",
        "figures": [
            (
                label,
                money.with_currency(getattr(row, name or "available"), row.currency),
                chosen.link(here, currency=row.currency, figure=name),
            )
            for name, label in figures.items()
        ],
        "chart": charts.spending_through_the_year(statement, chosen.year, row.as_of),
        "other_currencies": [(r.currency, chosen.link(here, currency=r.currency)) for r in rows if r is not row],
        "move_money": chosen.link_to_move_money(request, to_fund=fund.pk),
        "vouchers": vouchers if request.user.has_perm(VIEW_VOUCHERS) else "",
    }


def download_of_fund(request: HttpRequest, fund: Fund, chosen: ChosenYear) -> HttpResponseBase:
    row = _in_chosen_currency(request, rows_of(fund, chosen.calendar, chosen.year))
    statement = Statement.of([row], chosen.calendar, chosen.year, _figure(request))
    return _download(request, statement, f"statement-{fund.code}-{chosen.year.code}")


def entries_of_ledger(admin: RecordAdmin, request: HttpRequest, ledger: Ledger, chosen: ChosenYear) -> HttpResponseBase:
    """Those of all its funds or of one, or else what is unassigned."""
    currency, reason = request.GET.get("currency", "").replace("\0", "") or None, request.GET.get("unassigned")
    if reason:
        reason = reason if reason in spending.REASONS else ""
        statement = Statement.of_unassigned(ledger, chosen.calendar, chosen.year, currency, reason, _figure(request))
        about = f"Unassigned: {spending.REASONS[reason].lower()}" if reason else "Unassigned"
    else:
        rows = balances(ledger, chosen.calendar, chosen.year).funds
        rows = [row for row in rows if row.currency == currency and request.GET.get("fund") in (None, str(row.fund.pk))]
        statement = Statement.of(rows, chosen.calendar, chosen.year, _figure(request))
        about = str(rows[0].fund) if rows and "fund" in request.GET else "All funds"
    running = "unassigned" not in request.GET
    if "format" in request.GET:
        return _download(request, statement, f"entries-{ledger.code}-{chosen.year.code}", running=running)
    table = _table(request, statement, f"?{request.GET.urlencode()}") | {"running": running, "names_funds": True}
    back = chosen.link(admin_url(Ledger, "change", ledger.pk))
    title = f"{ledger.name}, {chosen.year.code}: {about}"
    return admin.page(request, "admin/finance/entries.html", title, statement=table, back=back)
