import csv
import io
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest

from core.api import paging
from finance import views
from tests.finance.conftest import percent
from tests.support.api import Api, new_id
from tests.support.forms import parse


@pytest.fixture
def maps(books):
    maps, art = books.fund("MAPS"), books.fund("ART")
    books.budget(maps, allocation=1000, encumbered=100, expenditures=50, as_of="2031-02-01")
    books.voucher("999", percent(maps), voucherDate="2031-01-15")
    books.voucher("30", percent(maps), voucherNumber="C3", voucherDate="2031-05-01", type="Credit")
    books.voucher(
        "400", percent(maps, 25), percent(art, 75), voucherDate="2031-04-01", status="Paid", vendorName="=1+1"
    )
    books.voucher("777", percent(maps), status="Cancelled")
    books.move("200", maps, art)
    return maps


def test_it_runs_from_the_opening_figures_to_the_ledgers_figure(books, maps):
    entries = books.statement(maps)
    assert [(e["kind"], e["figure"], e["amount"], e["available"], "voucher_id" in e) for e in entries] == [
        ("opening", "allocation", 1000, 1000, False),
        ("opening", "encumbered", -100, 900, False),
        ("opening", "spent", -50, 850, False),
        ("movement", "allocation", -200, 650, False),
        ("voucher", "spent", -100, 550, True),
        ("voucher", "awaiting_payment", 30, 580, True),
    ]
    assert [entry["date"] for entry in entries] == sorted(entry["date"] for entry in entries)
    assert books.available()["MAPS"] == "580.00"


def test_it_is_paged_and_a_long_page_streams(books, maps, api, monkeypatch):
    whole, url = books.statement(maps), f"/fund/{maps['id']}/statement"
    page = api.read(url, fiscal_year=books.year["id"], offset=4, limit=1)
    assert page == {"entries": whole[4:5], "total_records": 6, "first": 5, "last": 5}
    monkeypatch.setattr(paging, "CHUNK", 2), monkeypatch.setattr(views, "CHUNK", 2)
    answer = api.get(url, {"fiscal_year": books.year["id"]})
    assert (answer.streaming, b"".join(answer).count(b'"kind"')) == (True, 6)


def test_it_names_a_bad_parameter_and_needs_permission(books, maps, api, make_user):
    url, year = f"/fund/{maps['id']}/statement", {"fiscal_year": books.year["id"]}
    for query in {}, {"fiscal_year": "x"}, year | {"currency": "EUR"}, year | {"limit": -1}:
        assert api.get(url, query).status_code == 400
    assert api.get(f"/fund/{new_id()}/statement", year).status_code == 404
    assert Api(make_user("finance.view_fund")).get(url, year).status_code == 403


def number(text):
    return Decimal(text.split()[0].replace(",", "").replace("\N{MINUS SIGN}", "-"))


def test_every_figure_of_a_ledger_links_to_entries_that_add_up_to_it(books, maps, admin_client):
    books.voucher("7", percent(maps), systemCurrency="EUR")
    books.voucher("1", percent(maps), voucherDate=None)
    books.voucher("20", percent({"id": new_id()}, 40), status="Paid")
    [table] = parse(admin_client.get(f"/admin/finance/ledger/{books.ledger['id']}/change/")).find("table", "o-table")
    links = [link for link in table.find("a") if not link.text[0].isalpha()]
    assert len(links) == 5 * 5 + 5
    for link in links:
        [footer] = parse(admin_client.get(link.attributes["href"])).find("tfoot")
        assert abs(number(footer.find("td")[0].text)) == abs(number(link.text)), link.attributes["href"]


def test_statement_and_balances_download_with_text_as_text(books, maps, admin_client):
    def download(page, label):
        [link] = (link for link in parse(admin_client.get(page)).find("a") if link.text == label)
        return b"".join(admin_client.get(link.attributes["href"]))

    fund, ledger = f"/admin/finance/fund/{maps['id']}/change/", f"/admin/finance/ledger/{books.ledger['id']}/change/"
    rows = list(csv.reader(io.StringIO(download(fund, "Download CSV").decode("utf-8-sig"))))
    assert rows[5] == ["2031-04-01", "Voucher 1", "'=1+1, Q-1", "MAPS", "Spent", "USD", "-100.00", "550.00"]
    cells = openpyxl.load_workbook(io.BytesIO(download(fund, "Download XLSX"))).active[6]
    assert (cells[0].value, cells[2].data_type, cells[7].value) == (datetime.fromisoformat("2031-04-01"), "s", 550)
    assert "MAPS,MAPS,USD,800.00,100.00,-30.00,150.00,580.00" in download(ledger, "Download CSV").decode()
    total = list(openpyxl.load_workbook(io.BytesIO(download(ledger, "Download XLSX"))).active.values)[-1]
    assert total == ("Total", None, "USD", 1000, 100, -30, 450, 480)


def test_a_funds_page_hides_vouchers_from_those_who_may_not_see_them(maps, client, make_user):
    for grants, named in ([], False), (["vouchers.view_voucher"], True):
        client.force_login(make_user("finance.view_fund", "finance.view_budget", *grants))
        page = client.get(f"/admin/finance/fund/{maps['id']}/change/").text
        assert ("reach 120.00 USD, against an allocation of 800.00 USD" in page, "Voucher C3" in page) == (True, named)
