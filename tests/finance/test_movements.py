import pytest

from tests.support.api import Api
from tests.support.forms import errors, open_form, toolbar


@pytest.fixture
def funds(books):
    maps, art = books.fund("MAPS"), books.fund("ART")
    books.budget(maps, allocation=1000)
    return maps, art


def test_money_is_added_moved_and_taken_in_its_year_alone(books, funds):
    maps, art = funds
    assert books.move("500", None, maps).status_code == 201
    books.move("120.50", maps, art), books.move("0.30000000000000004", art, None)
    books.move("7", maps, art, fiscal_year_id=books.add_year("2032-01-01", "2032-12-31")["id"])
    allocations = {row["code"]: str(row["allocation"]) for row in books.balances()["funds"]}
    assert allocations == books.available() == {"MAPS": "1379.50", "ART": "120.20"}


def test_what_makes_no_sense_is_refused_with_the_reason(books, funds, api):
    maps, art = funds
    yen = books.fund("YEN", currency="jpy", ledger_id=api.create("/ledger", {"name": "Asia", "code": "A"})["id"])
    takes_yen = books.fund("MORE", currency=None, ledger_id=yen["ledger_id"])
    for answer, words in [
        (books.move("5", maps, yen), "is in JPY"),
        (books.move("5", maps, takes_yen), "is in JPY"),
        (books.move("5"), "needs a fund"),
        (books.move("5", maps, maps), "must differ"),
        (books.move("0", maps, art), "more than zero"),
        (books.move("-5", maps, art), "more than zero"),
        (books.move("5.005", maps, art), "at most 2 digits"),
        (books.move("5.5", None, yen), "at most 0 digits"),
        (books.move("5", maps, art, reason=" "), "blank"),
        (books.move("5", maps, {"id": books.year["id"]}), "does not exist"),
    ]:
        assert (answer.status_code, words in answer.text) == (422, True), answer.text
    assert api.find("/fund_movement") == []


def test_a_movement_is_never_edited_and_is_reversed_once(books, funds, api, make_user):
    url = books.move("100", *funds)["Location"]
    movement = api.read(url)
    assert [api.put(url, movement).status_code, api.delete(url).status_code] == [405, 405]
    assert api.delete(f"/fund/{funds[1]['id']}").status_code == 422
    assert books.move("99", *funds[::-1], reverses_id=movement["id"]).status_code == 422
    assert Api(make_user("finance.view_fundmovement")).post(f"{url}/reverse", {}).status_code == 403
    reversal = api.read(api.post(f"{url}/reverse", {"reason": "Wrong fund"})["Location"])
    assert (reversal["reverses_id"], reversal["reason"]) == (movement["id"], "Wrong fund")
    assert api.post(f"{url}/reverse", {}).status_code == 422
    assert books.available() == {"MAPS": "1000.00", "ART": "0.00"}


def test_staff_are_warned_of_overdrawing_and_can_reverse(books, funds, admin_client, api):
    maps, art = funds
    form = open_form(admin_client, f"/admin/finance/fundmovement/add/?to_fund={art['id']}")
    warned = form.submit(from_fund=maps["id"], amount="1.200,00", reason="Atlas sale")
    assert "has only 1,000.00 USD available" in " ".join(errors(warned))
    assert art["id"] in type(form)(warned).press("Save")["Location"]
    page = f"/admin/finance/fundmovement/{api.find('/fund_movement')[0]['id']}/change/"
    open_form(admin_client, toolbar(admin_client.get(page))["Reverse"]).press("Reverse", reason="Too much")
    assert "Reverse" not in toolbar(admin_client.get(page))
    assert books.available() == {"MAPS": "1000.00", "ART": "0.00"}
