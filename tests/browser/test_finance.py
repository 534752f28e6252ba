"""A finance officer's day, in Chromium."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.xdist_group("browser")


def open_ledger(staff):
    staff.sign_in("finance")
    staff.follow("Ledgers")
    staff.open("Books and media")


def test_money_is_moved_shows_on_the_statement_and_is_reversed(staff):
    open_ledger(staff)
    staff.follow("Maps and atlases (MAPS)")
    staff.sees("Available (overspent)")
    expect(staff.main.get_by_role("img", name="against an allocation of 2,500.00 USD")).to_be_visible()
    staff.follow("Add or move money")
    staff.choose("From fund", "Sciences")
    staff.fill({"Amount": "5.000,00", "Reason": "Atlas sale"})
    staff.press("Save")
    expect(staff.main.get_by_role("img", name="against an allocation of 7,500.00 USD")).to_be_visible()
    with staff.page.expect_download() as started:
        staff.link("Download CSV").click()
    assert "Moved from SCI,Atlas sale,MAPS,Allocation,USD,5000.00" in started.value.path().read_text()
    staff.follow("Moved from SCI")
    staff.press("Reverse")
    staff.fill({"Reason": "The sale was called off"})
    staff.press("Reverse")
    open_ledger(staff)
    staff.sees("1 fund is overspent")


def test_a_funds_vouchers_are_a_click_away(staff):
    open_ledger(staff)
    staff.follow("History (HIST)")
    listed = staff.main.get_by_role("link", name="Voucher 1").all_inner_texts()
    staff.follow("This year's vouchers for this fund")
    for name in listed:
        expect(staff.rows.filter(has_text=name.split()[1])).to_have_count(1)
    assert listed


def test_the_next_year_is_started_after_a_preview(staff):
    open_ledger(staff)
    staff.press("Start the next year")
    staff.fill({"Change (%)": "10"})
    staff.press("Update preview")
    staff.sees("4 budgets would be made")
    staff.press("Make these budgets")
    staff.sees("79,750.00")
    staff.press("Start the next year")
    staff.sees("0 budgets would be made")
