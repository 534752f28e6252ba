import pytest

from finance.models import Budget, FiscalYear
from tests.finance.conftest import percent
from tests.support.forms import Form, errors, open_form


@pytest.fixture
def url(books):
    maps, art = books.fund("MAPS"), books.fund("ART")
    books.budget(maps, allocation=1000, encumbered=100), books.budget(art, allocation="333.33")
    books.budget(books.fund("OLD", fund_status="Inactive"), allocation=5), books.fund("UNUSED")
    books.move("200", None, maps)
    books.voucher("700", percent(maps)), books.voucher("400", percent(art))
    return f"/admin/finance/ledger/{books.ledger['id']}/do/start_next_year/"


def start(client, url, **terms):
    return Form(open_form(client, url).press("Update preview", **terms)).press("Make these budgets")


@pytest.mark.parametrize(
    ("terms", "maps", "art"),
    [
        ({}, "1200.00", "333.33"),
        ({"with_movements": False}, "1000.00", "333.33"),
        ({"percent": "+2,5%"}, "1230.00", "341.66"),
        ({"percent": "-10", "with_what_is_left": True}, "1480.00", "300.00"),
    ],
)
def test_it_makes_the_year_and_its_budgets_once(books, admin_client, api, url, terms, maps, art):
    before = books.available()
    for _ in range(2):
        assert errors(start(admin_client, url, **terms)) == []
    [year] = api.find("/fiscal_year", query="start_date>2031-12-31")
    assert (year["start_date"][:10], year["end_date"][:10], year["code"]) == ("2032-01-01", "2032-12-31", "FY 2032")
    assert books.available(year) == {"MAPS": maps, "ART": art, "OLD": "0.00", "UNUSED": "0.00"}
    assert (books.available(), Budget.objects.count()) == (before, 5)


def test_it_uses_a_year_that_exists_and_keeps_a_budget_that_does(books, admin_client, api, url):
    year = books.add_year("2032-01-01", "2032-12-31")
    books.budget(api.find("/fund", code="ART")[0], fiscal_year_id=year["id"], allocation=9)
    start(admin_client, url, old_year=books.year["id"])
    assert (FiscalYear.objects.count(), books.available(year)["ART"], books.available(year)["MAPS"]) == (
        2,
        "9.00",
        "1200.00",
    )


def test_only_what_was_previewed_is_made(admin_client, url):
    again = open_form(admin_client, url).press("Make these budgets", percent="50")
    assert ("no longer what you were shown" in errors(again)[0], "1,800.00" in again.text) == (True, True)
    assert Budget.objects.count() == 3
