"""The time at which a budget's figures stand, on every way of writing one."""

import io
from importlib import import_module

import pgtrigger
import pytest
from django.apps import apps
from django.core.management import call_command
from django.utils import timezone

from core.values import dates, json
from finance.models import Budget
from tests.finance.conftest import percent
from tests.support.api import new_id
from tests.support.forms import open_form

MARCH, APRIL = "2011-03-01T00:00:00.250+00:00", "2011-04-01T00:00:00.000+00:00"


@pytest.fixture(params=["api", "load"])
def write(request, api, tmp_path):
    """Store the one budget, and return the time that its balances go by."""
    least = {"id": new_id(), "name": "Maps", "code": "MAPS", "allocation": 100}

    def write(**values):
        if request.param == "load":
            (file := tmp_path / "budget.json").write_bytes(json.dumps(least | values))
            call_command("load", "budgets", str(file), stdout=io.StringIO())
        elif api.put(f"/budget/{least['id']}", least | values).status_code == 404:
            api.create("/budget", least | values)
        return Budget.objects.get().effective_as_of

    return write


def test_only_new_figures_move_the_time(write, api):
    assert write() is write(expenditures=0) is None
    first = write(expenditures=4)
    assert write(expenditures="4.00", name="Atlases") == first < write(expenditures=5) == write(expenditures=5)
    assert "as_of" not in api.find("/budget")[0]


def test_a_given_time_counts_and_is_on_the_wire(write, api):
    assert write(as_of=MARCH) == write(as_of=MARCH, name="Atlases") == dates.parse(MARCH)
    assert write(as_of=APRIL, expenditures=5) == dates.parse(APRIL)
    assert api.find("/budget")[0]["as_of"] == APRIL


def test_new_figures_outdate_a_given_time_once_and_for_all(write, api):
    write(as_of=MARCH)
    moved = write(as_of=MARCH, expenditures=5)
    assert moved > dates.parse(APRIL)
    assert write(as_of=MARCH, expenditures=5) == moved
    assert "as_of" not in api.find("/budget")[0]
    assert write(as_of=APRIL, expenditures=5) == dates.parse(APRIL)


def test_allocation_and_encumbered_never_move_or_remove_the_time(write):
    first = write(expenditures=5)
    assert write(expenditures=5, allocation=200) == write(expenditures=5, encumbered=7, awaiting_payment=0) == first
    write(expenditures=5, as_of=MARCH)
    assert write(expenditures=5, as_of=MARCH, allocation=300, encumbered=9) == dates.parse(MARCH)


def test_a_budget_that_comes_after_the_vouchers_counts_them(books):
    year, fund = books.add_year("2011-01-01", "2011-12-31"), books.fund("A")
    books.voucher("5213.22", percent(fund), voucherDate=MARCH)
    books.budget(fund, fiscal_year_id=year["id"], allocation=2500, expenditures=0)
    assert books.available(year) == {"A": "-2713.22"}
    books.budget(fund, fiscal_year_id=year["id"], allocation=500)
    assert books.available(year) == {"A": "-2213.22"}


def test_a_voucher_of_today_counts_if_it_is_entered_after_todays_figures(books):
    today, fund = timezone.localdate().isoformat(), books.fund("A")
    year = books.add_year(today, today)
    books.voucher("1", percent(fund), voucherDate=today)
    books.budget(fund, fiscal_year_id=year["id"], allocation=100, expenditures=1)
    books.voucher("10", percent(fund), voucherDate=today)
    assert books.available(year) == {"A": "89.00"}


def test_the_admin_says_that_new_spending_moved_the_time_and_lets_staff_put_it_back(api, admin_client):
    budget = api.create("/budget", {"name": "Maps", "code": "MAPS", "allocation": 100, "as_of": APRIL})

    def save(**changes):
        saved = open_form(admin_client, f"/admin/finance/budget/{budget['id']}/change/").submit(changes)
        return "as of this moment" in admin_client.get(saved["Location"]).text, api.find("/budget")[0].get("as_of")

    assert save(allocation=200) == (False, APRIL)
    assert save(expenditures=20) == (True, None)
    assert save(as_of="2011-04-01") == (False, APRIL)


def test_the_upgrade_puts_back_a_time_that_an_allocation_moved(db):
    """The old trigger's writes are made by hand, with the present one switched off."""
    march, april = dates.parse(MARCH), dates.parse(APRIL)
    with pgtrigger.ignore("finance.Budget:date_figures"):
        for name, as_of, more in ("given", april, {}), ("implied", None, {}), ("spent", april, {"expenditures": 6}):
            Budget.objects.create(name=name, expenditures=5, figures_set=march, as_of=as_of)
            for allocation in 1, 2:
                moved = {"figures_set": dates.now(), "as_of": None, "lapsed_as_of": as_of}
                Budget.objects.filter(name=name).update(allocation=allocation, **moved, **more)
        import_module("finance.migrations.0004_dates_from_history").put_dates_back(apps, None)
    found = {budget.name: budget.effective_as_of for budget in Budget.objects.all()}
    assert (found["given"], found["implied"], found["spent"] > april) == (april, march, True)
