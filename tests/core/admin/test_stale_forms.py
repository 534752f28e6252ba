from decimal import Decimal

import pytest

from finance.models import Ledger
from notices.models import Address
from tests.core.admin.pages import make, page_of
from tests.support.forms import Form, errors, open_form


def test_a_stale_form_is_refused_and_then_keeps_both_peoples_changes(admin_client, client, make_user):
    ledger = make("ledgers", name="Main", code="M", description="Two\nlines")
    mine = open_form(admin_client, page_of(ledger))
    client.force_login(make_user("finance.change_ledger", username="grace"))
    theirs = {"code": "<b>Theirs", "name": "Theirs", "description": "", "period_end": "2031-07-01T09:00"}
    assert errors(open_form(client, page_of(ledger)).submit(theirs)) == []

    page = mine.submit(name="Mine")
    (complaint,) = errors(page)
    assert "grace changed this record" in complaint
    assert "Code was “M” and is now “<b>Theirs”." in complaint
    assert "Period end was “empty” and is now “1 Jul 2031, 09:00”." in complaint
    assert (Form(page)["name"], Ledger.objects.get().name) == ("Mine", "Theirs")

    assert errors(Form(page).submit()) == []
    ledger.refresh_from_db()
    assert (ledger.name, ledger.code, ledger.description, ledger.period_end.hour) == ("Mine", "<b>Theirs", None, 13)


def test_a_further_change_is_refused_again(admin_client):
    ledger = make("ledgers")
    form = open_form(admin_client, page_of(ledger))
    Ledger.objects.update(code="First")
    form = Form(form.submit(name="Mine"))
    Ledger.objects.update(code="Second")
    assert "was “First” and is now “Second”" in errors(form.submit())[0]


def test_a_line_break_that_someone_else_removed_does_not_come_back(admin_client):
    form = open_form(admin_client, page_of(make("ledgers", code="a\nb")))
    Ledger.objects.update(code="ab2")
    assert errors(Form(form.submit(name="Mine")).submit()) == []
    assert Ledger.objects.get().code == "ab2"


def test_a_changed_reference_is_told_by_name_and_kept(admin_client):
    old, new = make("funds", name="Maps", code="M"), make("funds", name="Music", code="U")
    budget = make("budgets", fund_id=str(old.pk), allocation=Decimal("1.50"))
    form = open_form(admin_client, page_of(budget))
    type(budget).objects.update(fund=new)
    page = form.submit(allocation="2")
    assert "Fund was “Maps (M)” and is now “Music (U)”." in errors(page)[0]
    assert errors(Form(page).submit()) == []
    budget.refresh_from_db()
    assert (budget.fund, budget.allocation) == (new, 2)


def test_a_record_that_was_deleted_meanwhile_does_not_come_back(admin_client):
    form = open_form(admin_client, page_of(make("ledgers")))
    Ledger.objects.all().delete()
    assert "Perhaps it was deleted" in admin_client.get(form.submit(name="Mine").url).text
    assert not Ledger.objects.exists()


class TestInlineRows:
    @pytest.fixture
    def form(self, admin_client):
        recipient = make("recipients")
        for city in "Leeds", "York":
            Address.objects.create(parent=recipient, city=city)
        return open_form(admin_client, page_of(recipient))

    def rows(self):
        return list(Address.objects.values_list("city", "region"))

    def test_a_changed_row_keeps_both_peoples_changes(self, form):
        Address.objects.filter(city="Leeds").update(city="Hull")
        page = form.submit({"addresses-0-region": "Mine"})
        assert "city Hull" in errors(page)[0]
        assert errors(Form(page).submit()) == []
        assert self.rows() == [("Hull", "Mine"), ("York", None)]

    def test_a_removed_row_stays_away_and_blocks_nothing(self, form):
        Address.objects.filter(city="Leeds").delete()
        page = form.submit({"addresses-1-region": "Mine"})
        assert "No longer there" in errors(page)[0]
        assert errors(Form(page).submit()) == []
        assert self.rows() == [("York", "Mine")]

    def test_rows_that_both_added_are_kept(self, form):
        Address.objects.create(parent=Address.objects.first().parent, city="Hull")
        form.add_row("addresses", city="Bath")
        page = form.submit()
        assert "New: " in errors(page)[0]
        assert errors(Form(page).submit()) == []
        assert [city for city, _ in self.rows()] == ["Leeds", "York", "Hull", "Bath"]
