"""The guide to accounts payable, in Chromium: from nothing to a fixed-width file on a key-only server, and back."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_daily_tasks import create
from tests.browser.test_slips import voucher
from tests.support import vouchers as wire
from tests.support.file_servers import file_server

pytestmark = pytest.mark.xdist_group("browser")


def test_a_layout_a_key_a_file_and_its_answer(staff, api, tmp_path):
    create(api, wire.GROUPS, id=(group := wire.new_id()), name="Music Library")
    voucher(api, group, "L7001", 1234.5, folioInvoiceNo="10501"), voucher(api, group, "L123456789012", 5)
    staff.sign_in("admin")
    staff.follow("Layouts")
    staff.press("Add from a starter")
    staff.page.get_by_label("Starter").select_option("Fixed width with trailer")
    staff.press("Add")
    body = staff.field("Body").input_value()
    staff.fill({"Body": f"{body}{{{{ batch.nothing }}}}"})
    staff.button("Preview").click()
    staff.sees("File 1, line 11")
    staff.fill({"Body": body.replace("H{{", "HD{{")})
    staff.page.get_by_label("Try it on").select_option(label="Waiting vouchers of Music Library")
    staff.button("Preview").click()
    for shown in "HDL7001", "1234567890", "Voucher L123456789012 would be held":
        staff.sees(shown)
    staff.press("Save")

    with file_server("SFTP") as server:
        server.login_needs = ["publickey"]
        staff.follow("Export configurations")
        staff.follow("add")
        staff.choose("Batch group", "Music Library")
        staff.page.get_by_label("Layout", exact=True).select_option(label="Fixed width with trailer")
        staff.fill({"Server address": server.uri, "User name": server.username})
        staff.page.get_by_label("Log in with a key").check()
        staff.press("Save")
        server.authorized_key = staff.main.get_by_text("ssh-ed25519").inner_text()
        staff.press("Test connection")
        staff.sees("The login works, and a test file")
        staff.press("Run export")
        staff.sees("is wider than its 10 characters")
        staff.press("Run export")
        expect(staff.main).to_contain_text("Uploaded")
        [file] = server.folder.iterdir()
        assert staff.download("Download in its layout").path().read_bytes() == file.read_bytes()
        assert file.read_text().startswith("HDL7001     0071")

    (report := tmp_path / "payments.tsv").write_text(
        "InvoiceNum\tPaymentNumber\tAmountPaid\nQ-L7001 10501\t555\t1234.5\n"
    )
    staff.sign_in("finance")
    staff.follow("Vouchers")
    staff.press("Import payments")
    staff.page.locator("input[type=file]").set_input_files(report)
    staff.press("Preview")
    staff.sees("Voucher L7001 of Quayside Books, 1,234.50 USD")
    staff.press("Record the payments")
    staff.sees("1 paid, 0 unchanged")
