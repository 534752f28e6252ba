"""The time at which a budget's figures stand, on every way of writing one."""

import io

import pytest
from django.core.management import call_command

from core.values import dates, json
from finance.models import Budget
from tests.support.api import new_id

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
    first = write()
    assert write() == write(name="Atlases", allocation="100.00") == first
    assert first < write(expenditures=5) == write(expenditures=5)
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


def test_the_admin_says_that_new_figures_moved_the_time_and_lets_staff_put_it_back(api, admin_client):
    budget = api.create("/budget", {"name": "Maps", "code": "MAPS", "allocation": 100, "as_of": MARCH})
    form = {"name": "Atlases", "code": "MAPS", "allocation": 100, "as_of": "2011-03-01T00:00"}

    def save(**changes):
        page = admin_client.post(f"/admin/finance/budget/{budget['id']}/change/", form | changes, follow=True)
        return "as of this moment" in page.text, api.find("/budget")[0].get("as_of")

    assert save() == (False, MARCH)
    assert save(allocation=200) == (True, None)
    assert save(allocation=200) == (False, "2011-03-01T00:00:00.000+00:00")
