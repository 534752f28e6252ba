"""The daily tasks of staff, in Chromium against a real `serve`. No test depends on what another has done."""

import csv
import json
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.api import new_id
from tests.support.file_servers import file_server

pytestmark = pytest.mark.xdist_group("browser")


def create(api, path, **document):
    document = {"id": new_id()} | document
    response = api.post(path, json=document)
    assert response.status_code == 201, response.text
    return document["id"]


def ledgers(api, code):
    found = api.get("/ledger", params={"query": f"code=={code} sortBy code"}).raise_for_status()
    return found.json()["ledgers"]


def test_staff_set_up_a_configuration_and_test_it(staff, api):
    create(api, "/batch-group-storage/batch-groups", name="Music Library")
    with file_server("SFTP") as server:
        staff.sign_in("acquisitions")
        staff.follow("Export configurations")
        staff.follow("add")
        staff.choose("Batch group", "Music Library")
        staff.fill({"Server address": f"sftp://{server.host}", "Port": server.port, "Folder": "music"})
        staff.press("Save and continue editing")
        staff.sees("No login is stored")

        staff.sign_in("upload-credentials")
        staff.follow("Export configurations")
        staff.open(f"{server.host}:{server.port}")
        staff.fill({"User name": server.username, "Password": "mistyped"})
        staff.press("Save and continue editing")
        staff.press("Test connection")
        staff.sees("login rejected")
        assert server.logins == 0

        staff.fill({"Password": server.password})
        staff.press("Save and continue editing")
        staff.press("Test connection")
        staff.sees("The login works, and a test file was written, renamed and removed.")
        assert server.password not in staff.page.content()
        assert list(server.folder.rglob("*")) == [server.folder / "music"]


def test_acquisitions_run_an_export_and_download_it(staff):
    staff.sign_in("acquisitions")
    staff.follow("Voucher exports")
    staff.press("Run export")
    staff.page.get_by_label("Batch group").select_option(label="Friends of the Library")
    staff.press("Continue")
    [previewed] = staff.main.get_by_role("table").first.get_by_role("link").all_inner_texts()
    number = previewed.removeprefix("Voucher ")
    staff.press("Run export")

    staff.sees("Vouchers in this file")
    document = json.loads(staff.download("Download JSON").path().read_text())
    assert document["batchGroup"] == "Friends of the Library"
    assert [voucher["voucherNumber"] for voucher in document["batchedVouchers"]] == [number]
    table = staff.download("Download CSV")
    assert table.suggested_filename.endswith(".csv")
    rows = csv.DictReader(table.path().read_text("utf-8-sig").splitlines())
    assert {row["voucherNumber"] for row in rows} == {number}


def test_finance_import_a_spreadsheet_after_mending_a_row(staff, api, tmp_path):
    def preview(second_name):
        book = openpyxl.Workbook()
        book.active.append(["name", "code", "ledger_status"])
        book.active.append(["Ångström bequest", "GIFT1", "Active"])
        book.active.append([second_name, "GIFT2", "Inactive"])
        book.save(tmp_path / "gifts.xlsx")
        staff.page.get_by_label("File", exact=True).set_input_files(tmp_path / "gifts.xlsx")
        staff.press("Preview")

    staff.sign_in("finance")
    staff.follow("Ledgers")
    staff.press("Import")
    preview(None)
    expect(staff.main.get_by_role("row").filter(has_text="Row 3")).to_contain_text("name")
    staff.press("Import")
    staff.sees("Nothing is imported while there are invalid rows")
    preview("Maps & <charts>")
    staff.sees("2 to create, 0 to update, 0 unchanged, 0 invalid")
    assert ledgers(api, "GIFT*") == []

    staff.press("Import")
    staff.sees("Imported gifts.xlsx")
    staff.search("angstrom")
    expect(staff.rows).to_contain_text("Ångström bequest")
    assert [ledger["name"] for ledger in ledgers(api, "GIFT*")] == ["Ångström bequest", "Maps & <charts>"]


def test_acquisitions_find_when_an_order_line_went_and_in_which_file(staff, api):
    once, twice = new_id(), new_id()
    for name, day, lines in ("first.edi", "2024-03-04", [once, twice]), ("second.edi", "2024-03-11", [twice]):
        sent = {"exportFileName": name, "exportDate": f"{day}T06:00:00Z", "exportedPoLineIds": lines}
        create(api, "/orders-storage/export-history", exportJobId=new_id(), exportType="EDIFACT_ORDERS_EXPORT", **sent)

    staff.sign_in("acquisitions")
    staff.follow("Order exports")
    staff.search(once)
    expect(staff.rows).to_contain_text(["first.edi"])
    expect(staff.rows).to_contain_text("4 Mar 2024, 06:00")
    staff.search(twice)
    expect(staff.rows).to_have_count(2)
    expect(staff.rows).to_contain_text(["Sent more than once"] * 2)
    staff.open("second.edi")
    expect(staff.main.get_by_role("row", name=twice)).to_contain_text("first.edi")


def test_circulation_release_a_held_notice(staff, api, library, mail):
    def received():
        """Do what the worker does each minute, without waiting for it."""
        library.manage("send_notices")
        return [message for message in mail.messages if message.rcpt_tos == ["marian@example.org"]]

    personal = {"firstName": "Marian", "lastName": "Halcombe", "email": "marian@example.org"}
    patron = create(api, "/notices/recipients", personal=personal)
    loan = create(api, "/notices/contexts", userId=patron, tokens={"item": {"title": "The Moonstone"}})
    template = api.get("/templates", params={"query": "name==Overdue"}).json()["templates"][0]["id"]
    create(
        api,
        "/scheduled-notice-storage/scheduled-notices",
        loanId=loan,
        recipientUserId=patron,
        nextRunTime=(datetime.now(UTC) - timedelta(days=30)).isoformat(),
        triggeringEvent="Due date",
        noticeConfig={"templateId": template, "timing": "After", "format": "Email", "sendInRealTime": True},
    )
    assert received() == []

    staff.sign_in("circulation")
    staff.go_by(staff.main.get_by_role("link", name="Held"))
    staff.open("Halcombe")
    staff.sees("More than 7 days late")
    staff.press("Release")
    staff.sees("however late they are")
    staff.press("Release")
    staff.sees("Released 1.")

    [message] = received()
    assert "The Moonstone" in message.get_body(["plain"]).get_content()
    staff.follow("Deliveries")
    staff.search("Halcombe")
    expect(staff.rows).to_contain_text("Sent")


def test_finance_restore_a_deleted_record(staff, api):
    create(api, "/ledger", name="Rare books", code="RARE", description="From the 1921 bequest")
    [before] = ledgers(api, "RARE")
    staff.sign_in("finance")
    staff.follow("Ledgers")
    staff.open("Rare books")
    staff.follow("Delete ledger")
    staff.press("Yes, I’m sure")
    assert ledgers(api, "RARE") == []

    staff.press("Deleted")
    staff.go_by(staff.main.get_by_role("row", name="Rare books").get_by_role("button", name="Restore"))
    staff.sees("Restored 1 ledger.")
    [after] = ledgers(api, "RARE")
    assert after | {"metadata": None} == before | {"metadata": None}
    staff.follow("History")
    staff.sees("Restored")
    staff.sees("finance")


@pytest.mark.parametrize(
    ("menu", "row", "buttons"),
    [
        ("Export configurations", "Main Library", ["Test connection", "Run export"]),
        ("Scheduled notices", "Finn, Huckleberry", ["Release", "Send now"]),
    ],
)
def test_a_read_only_user_can_look_but_not_act(staff, menu, row, buttons):
    def offered(labels):
        return [label for label in labels if staff.button(label).or_(staff.link(label)).count()]

    on_list, on_record = ["add", "Import", "Deleted"], ["Save", f"Delete {menu.lower().removesuffix('s')}", *buttons]
    staff.sign_in("admin")
    staff.follow(menu)
    assert offered([*on_list, "Users"]) == [*on_list, "Users"]
    pages = [staff.link("add").get_attribute("href")]
    pages += [staff.button(label).get_attribute("formaction") for label in ("Import", "Deleted")]
    staff.open(row)
    assert offered(on_record) == on_record
    pages += [staff.button(label).get_attribute("formaction") for label in buttons]

    staff.sign_in("read-only")
    staff.follow(menu)
    assert offered([*on_list, "Users", "Export list"]) == ["Export list"]
    staff.open(row)
    staff.sees(row)
    assert offered(on_record) == []
    expect(staff.main.get_by_role("textbox")).to_have_count(0)
    expect(staff.main.get_by_text("User name")).to_have_count(0)
    for url in pages:
        staff.is_refused(url)
