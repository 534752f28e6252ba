"""Ordinary slips, made in Chromium with what a person sees."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.browser.test_daily_tasks import create
from tests.support import vouchers as wire
from tests.support.api import new_id

pytestmark = pytest.mark.xdist_group("browser")


def found(api, path, query):
    return next(iter(api.get(path, params={"query": query, "limit": 100}).raise_for_status().json().values()))


def days_ago(count):
    return (datetime.now(UTC) - timedelta(days=count)).date().isoformat()


def voucher(api, group, number, amount, **changes):
    record = wire.voucher(group, number, amount=amount, **{"voucherDate": days_ago(1)} | changes)
    create(api, wire.VOUCHERS, **record), create(api, wire.LINES, **wire.line(record))
    return record


def click_twice(staff, label):
    """Both requests reach the server, as on a slow network. On loopback, Chromium would merge a real double click."""
    with staff.page.expect_navigation():
        staff.button(label).evaluate(
            """(button) => {
                const body = new FormData(button.form, button);
                fetch(location.href, {method: "POST", body, redirect: "manual", keepalive: true});
                button.click();
            }"""
        )


def fill_in_a_voucher(staff, invoice, amount="1.234,50"):
    staff.follow("Vouchers")
    staff.follow("add")
    staff.fill({"Vendor": "Sample Books Ltd", "Vendor's invoice number": invoice, "Account": "6200"})
    for box in staff.field("Amount").all():
        box.fill(amount)
    staff.main.locator("td.field-fund_id").filter(visible=True).get_by_role("combobox").click()
    staff.page.get_by_role("listbox").get_by_role("option", name="History").click()


def test_a_voucher_is_entered_once_and_its_twin_only_after_a_warning(staff, api):
    staff.sign_in("acquisitions")
    fill_in_a_voucher(staff, "INV-77")
    expect(staff.page.get_by_label("Accounting code")).to_have_value("V4100")
    number = staff.field("Number").input_value()
    staff.fill({"Date": days_ago(0)})
    click_twice(staff, "Save")
    staff.sees("was added successfully")
    [stored] = found(api, wire.VOUCHERS, "vendorInvoiceNo==INV-77")
    assert (stored["voucherNumber"], stored["amount"], stored["voucherDate"][:10]) == (number, 1234.5, days_ago(0))
    assert stored["vendorAddress"]["addressLine1"] == "1 Example Road"

    fill_in_a_voucher(staff, "inv 77", "1,234.50")
    assert int(staff.field("Number").input_value()) == int(number) + 1
    staff.press("Save")
    staff.sees(f"Voucher {number} is for the same invoice")
    staff.press("Save")
    staff.search("1,234.50")
    staff.sees("Total: 2,469.00 USD")
    staff.sees(f"Same invoice as voucher {number}")


def test_what_cannot_be_right_comes_back_as_it_was_typed(staff):
    staff.sign_in("acquisitions")
    fill_in_a_voucher(staff, "ODD-1", "347.47")
    staff.fill({"Date": "31 June 2031", "Invoice date": "0026-03-04", "Invoice currency": "EURO", "Value": "347.47"})
    staff.press("Save")
    for words in (
        "not a day of the calendar",
        "The year 0026",
        "not a currency",
        "come to 1,207.35, and must come to 347.47",
    ):
        staff.sees(words)
    expect(staff.page.get_by_label("Date", exact=True)).to_have_value("31 June 2031")


def test_an_export_takes_what_was_confirmed(staff, api):
    group = create(api, wire.GROUPS, name="Previewed")
    create(api, wire.CONFIGURATIONS, batchGroupId=group)
    voucher(api, group, "P1", 500), voucher(api, group, "P2", 9000, voucherDate=days_ago(40))
    staff.sign_in("acquisitions")
    staff.follow("Batch groups")
    staff.open("Previewed")
    staff.press("Run export")
    staff.fill({"Vouchers dated from": days_ago(5)})
    staff.press("Update preview")
    staff.sees("Total: 500.00 USD")
    staff.fill({"Vouchers dated from": days_ago(50)})
    staff.press("Run export")
    staff.sees("Nothing was done")
    staff.sees("Total: 9,500.00 USD")
    voucher(api, group, "P3", 1)
    staff.press("Run export")
    staff.sees("3 vouchers would go")
    assert found(api, wire.EXPORTS, f"batchGroupId=={group}") == []
    click_twice(staff, "Run export")
    staff.sees("Total: 9,501.00 USD")
    assert json.loads(staff.download("Download JSON").path().read_text())["totalRecords"] == 3
    assert len(found(api, wire.EXPORTS, f"batchGroupId=={group}")) == 1


def test_a_voucher_is_deleted_and_restored_with_its_lines_and_released_for_the_reasons_shown(staff, api):
    record = voucher(api, create(api, wire.GROUPS, name="Deleting"), "D1", 5, disbursementNumber="CHK9")
    staff.sign_in("acquisitions")
    staff.page.goto(f"/admin/vouchers/voucher/{record['id']}/change/")
    staff.follow("Delete voucher")
    staff.sees("5.00 from account")
    staff.go_by(staff.page.locator("#content form [type=submit]"))
    assert found(api, wire.LINES, f"voucherId=={record['id']}") == []
    staff.press("Deleted")
    staff.press("Restore")
    assert len(found(api, wire.LINES, f"voucherId=={record['id']}")) == 1
    staff.press("Release hold")
    staff.sees("Restored after it was deleted")
    staff.sees("Looks paid already: disbursement number CHK9")
    staff.press("Release hold")
    staff.sees("Released 1 voucher.")


def test_a_notice_is_postponed_once(staff, api):
    config = {"timing": "After", "format": "Email", "templateId": new_id()}
    path = "/scheduled-notice-storage/scheduled-notices"
    notice = create(api, path, nextRunTime="2041-03-01T09:00:00Z", noticeConfig=config)
    staff.sign_in("circulation")
    staff.page.goto(f"/admin/notices/schedulednotice/{notice}/change/")
    staff.press("Postpone")
    staff.fill({"By days": 7})
    click_twice(staff, "Postpone")
    staff.sees("Postponed 1.")
    assert api.get(f"{path}/{notice}").json()["nextRunTime"][:10] == "2041-03-08"


def test_the_skip_link_the_filters_and_the_account_menu_work_by_keyboard(staff):
    staff.sign_in("acquisitions")
    staff.follow("Vouchers")
    keys = staff.page.keyboard
    keys.press("Tab")
    expect(staff.link("Skip to the content")).to_be_focused()
    keys.press("Enter")
    filters = staff.page.get_by_role("button", name="Filters").first
    for _ in range(12):
        keys.press("Tab")
        if filters.evaluate("element => element === document.activeElement"):
            break
    keys.press("Enter")
    expect(staff.page.locator("#changelist-filter :focus")).to_be_visible()
    keys.press("Tab"), keys.press("Tab")
    with staff.page.expect_navigation():
        keys.press("Enter")
    assert "state=held" in staff.page.url
    staff.page.get_by_role("button", name="Account menu").press("Space")
    expect(staff.page.locator("nav :focus")).to_be_visible()
    expect(staff.button("Log out")).to_be_visible()
