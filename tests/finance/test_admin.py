import pytest

from tests.finance.conftest import percent


@pytest.fixture
def url(books):
    return f"/admin/finance/ledger/{books.ledger['id']}/change/"


def test_the_ledgers_page_shows_balances_with_bars(books, admin_client, url):
    fund = books.fund("<b>MAPS</b>")
    books.budget(fund, allocation=1000, expenditures=500)
    books.voucher("1750", percent(fund, 100))
    books.voucher("3.5", lines=[])
    page = admin_client.get(url).text
    expected = [
        "1 fund is overspent",
        "\N{MINUS SIGN}1,250.00",
        "225% of the allocation",
        "left: 44.44%",
        "3.50</a>",
    ]
    assert [text for text in expected if text not in page] == []
    assert "<b>MAPS" not in page


def test_another_year_can_be_picked(books, admin_client, url):
    dateless = books.add_year(None, None)
    books.budget(books.fund("A"), allocation=4321, fiscal_year_id=dateless["id"])
    assert "4,321.00" not in admin_client.get(url).text
    page = admin_client.get(url, {"fiscal_year": dateless["id"]}).text
    assert "4,321.00" in page
    assert "No voucher counts" in page
    assert "That fiscal year does not exist" in admin_client.get(url, {"fiscal_year": "12"}).text


def test_balances_are_only_for_those_who_may_view_budgets(client, make_user, url):
    for grants, shown in (["finance.view_ledger"], False), (["finance.view_ledger", "finance.view_budget"], True):
        client.force_login(make_user(*grants))
        page = client.get(url)
        assert (page.status_code, 'id="balances"' in page.text) == (200, shown)


@pytest.mark.parametrize("model", ["ledger", "fiscalyear", "fund", "budget"])
def test_staff_can_add_a_record_with_only_a_name_and_a_code(admin_client, model):
    url = f"/admin/finance/{model}/"
    assert admin_client.get(f"{url}add/").status_code == 200
    page = admin_client.post(f"{url}add/", {"name": "Maps", "code": "M", "_continue": ""}, follow=True)
    assert "added successfully" in page.text
    assert "Maps" in admin_client.get(url).text


def test_the_home_page_shows_what_is_available_and_warns_of_overspending(books, admin_client, url):
    books.budget(books.fund("A"), allocation=1000, expenditures=100)
    books.budget(books.fund("B"), allocation=0, expenditures=150)
    (tile,) = [tile for tile in admin_client.get("/admin/").context["tiles"] if tile.title == "Available in ledgers"]
    assert [(bar.label, bar.text, bar.percent, bar.url, bar.alarming) for bar in tile.bars] == [
        ("Main, FY, 1 overspent", "750.00 USD", 25, url, True)
    ]
