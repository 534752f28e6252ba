"""The admin's buttons."""

import re
from datetime import UTC, datetime

import pytest
from django.test import Client

from core.values import dates
from tests.support import vouchers as wire
from tests.support.api import new_id
from tests.support.file_servers import file_server
from tests.support.forms import Form, errors, open_form
from tests.support.vouchers import EXPORTS, LINES, VOUCHERS
from vouchers.models import Decision, Schedule, Upload, Voucher

ADMIN = "/admin/vouchers"
MARCH = {"first": "2031-03-01", "last": "2031-03-31"}
CONFIRM = {"_confirm": ""}


@pytest.fixture
def signed_in(make_user):
    def sign_in(*grants):
        client = Client()
        client.force_login(make_user(*grants, username="-".join(grants)))
        return client

    return sign_in


@pytest.fixture
def staff(signed_in):
    return signed_in("acquisitions")


def buttons(client, url):
    return re.findall(r'formaction="[^"]*/do/(\w+)/"', client.get(f"{url}/change/").text)


def press(client, url, button, **values):
    return client.post(f"{url}/do/{button}/", values, follow=True)


def confirm(asked, label, **values):
    """Answers the question on a page, and gives the page that follows."""
    answer = Form(asked).press(label, **values)
    return asked.client.get(answer["Location"]) if answer.status_code == 302 else answer


@pytest.mark.parametrize("page", ["batchgroup", "exportconfiguration"])
def test_run_export_shows_a_preview_and_waits_for_confirmation(api, downloads, staff, page):
    downloads.voucher("1", vendorName="<b>Quay</b>")
    downloads.voucher("2", lines=[])
    url = f"{ADMIN}/{page}/{downloads.group if page == 'batchgroup' else downloads.configuration['id']}"
    assert "run_export" in buttons(staff, url)
    assert "0 vouchers would go" in press(staff, url, "run_export").text  # they are dated after today
    preview = confirm(press(staff, url, "run_export"), "Update preview", **MARCH)
    for words in "1 voucher would go", "Total: 25.50 USD", "&lt;b&gt;Quay", "1 would be held back", "It has no lines":
        assert words in preview.text
    backwards = press(staff, url, "run_export", first="2031-03-02", last="2031-03-01", **CONFIRM)
    assert "before the first day" in backwards.text
    assert staff.get(f"{url}/do/run_export/", MARCH | CONFIRM).status_code == 200
    assert api.find(EXPORTS) == []
    assert "The export has started" in confirm(preview, "Run export").text
    export = downloads.outcome(*api.find(EXPORTS))
    assert downloads.numbers(export) == ["1"]
    assert export["end"] == downloads.batch(export)["end"] <= dates.emit(dates.now())


def test_an_export_and_its_batch_give_the_file_in_each_format(downloads, signed_in):
    downloads.voucher()
    export, reader = downloads.export(), signed_in("read-only")
    for url in f"{ADMIN}/batchvoucherexport/{export['id']}", f"{ADMIN}/batchvoucher/{export['batchVoucherId']}":
        assert buttons(reader, url) == ["download_json", "download_xml", "download_csv"]
        for extension in "json", "xml", "csv":
            same = downloads.api.get(f"{wire.BATCHES}/{export['batchVoucherId']}", {"format": extension})
            assert press(reader, url, f"download_{extension}").getvalue() == same.getvalue()


def test_a_failed_export_shows_its_cause_and_can_be_uploaded_and_then_resent(office, staff):
    office.voucher()
    export = office.export()
    url = f"{ADMIN}/batchvoucherexport/{export['id']}"
    row = r"(?s)field-status.*?>\s*Error\s*<.*field-message[^>]*>Batch export configuration was not found<"
    assert re.search(row, staff.get(f"{ADMIN}/batchvoucherexport/").text)
    with file_server("FTP") as server:
        office.configure(server)
        for button in "upload", "resend":
            assert {"upload", "resend"} & set(buttons(staff, url)) == {button}
            asked = press(staff, url, button)
            assert not Upload.objects.filter(active=True).exists()
            confirm(asked, button.capitalize())
            (server.folder / office.outcome(export)["message"]).unlink()
        assert "uploaded already" in press(staff, url, "upload", **CONFIRM).text
    assert list(Upload.objects.values_list("resend", "requested_by")) == [
        (False, ""),
        (False, "acquisitions"),
        (True, "acquisitions"),
    ]


def test_the_list_shows_why_vouchers_are_held_and_releases_the_selected(downloads, staff):
    paid = [downloads.voucher(number, status="Paid") for number in "12"]
    downloads.voucher("ready")
    held = f"{ADMIN}/voucher/?state=held"
    assert staff.get(held).text.count("Looks paid already: status Paid") == 2
    selection = {"action": "release_hold", "select_across": "0", "_selected_action": paid[0]["id"]}
    asked = staff.post(held, selection | {"index": "0"})
    assert "Have you checked" in asked.text
    assert not Decision.objects.exists()
    assert "Released 1 voucher." in confirm(asked, "Release hold").text
    assert downloads.numbers(downloads.export()) == ["1", "ready"]


def test_a_release_for_a_new_export_needs_a_reason_and_is_shown_with_its_author(downloads, staff):
    url = f"{ADMIN}/voucher/{downloads.voucher()['id']}"
    assert buttons(staff, url) == ["mark_paid"]
    downloads.export()
    assert sorted(buttons(staff, url)) == ["mark_paid", "release_for_export"]
    assert errors(press(staff, url, "release_for_export", reason=" ", **CONFIRM)) == ["This field is required."]
    assert not Decision.objects.exists()
    assert "<td>acquisitions</td>" in press(staff, url, "release_for_export", reason="Lost", **CONFIRM).text
    assert downloads.numbers(downloads.export()) == ["1"]


def test_a_cancellation_after_export_is_flagged_until_it_is_dealt_with(downloads, staff):
    url = f"{ADMIN}/voucher/{downloads.voucher()['id']}"
    downloads.export()
    assert open_form(staff, f"{url}/change/").submit(status="Cancelled").status_code == 302
    assert url in staff.get(f"{ADMIN}/voucher/?state=cancelled").text
    assert "Cancelled after it was exported" in staff.get(f"{url}/change/").text
    assert "Cancelled after it was exported" not in press(staff, url, "note_cancellation", **CONFIRM).text


def test_staff_move_the_export_from_date(office, staff, settings):
    settings.TIME_ZONE = "Asia/Tokyo"
    office.configure(enableScheduledExport=True)
    url = f"{ADMIN}/exportconfiguration/{office.configuration['id']}"
    assert "move_export_from" in buttons(staff, url)
    press(staff, url, "move_export_from", day="2020-01-05", **CONFIRM)
    assert Schedule.objects.get().export_from == datetime(2020, 1, 4, 15, tzinfo=UTC)


def test_nothing_that_was_exported_can_be_deleted(api, downloads, admin_client):
    downloads.voucher()
    batch_id = downloads.export()["batchVoucherId"]
    elsewhere = downloads.voucher("2", lines=[], batchVoucherId=new_id())
    records = {"voucher": elsewhere["id"], "voucherline": api.find(LINES)[0]["id"], "batchvoucher": batch_id}
    for page, pk in records.items():
        assert admin_client.post(f"{ADMIN}/{page}/{pk}/delete/", {"post": "yes"}).status_code == 403
        selection = {"action": "delete_rows", "_selected_action": pk} | CONFIRM
        assert "constraint violation" in admin_client.post(f"{ADMIN}/{page}/", selection, follow=True).text
    assert (len(api.find(VOUCHERS)), len(api.find(LINES))) == (2, 1)


def test_a_reader_is_offered_and_allowed_no_button_that_changes_anything(api, office, signed_in):
    office.configure(enableScheduledExport=True)
    voucher = office.voucher()
    export, reader = office.export(), signed_in("read-only")
    values = MARCH | CONFIRM | {"reason": "None", "day": "2020-01-01"}
    for url, names in {
        f"batchgroup/{office.group}": ["run_export"],
        f"exportconfiguration/{office.configuration['id']}": ["run_export", "move_export_from"],
        f"batchvoucherexport/{export['id']}": ["upload", "resend"],
        f"voucher/{voucher['id']}": ["release_hold", "release_for_export", "note_cancellation"],
    }.items():
        assert not set(names) & set(buttons(reader, f"{ADMIN}/{url}"))
        assert {press(reader, f"{ADMIN}/{url}", name, **values).status_code for name in names} == {403}
    reader.post(f"{ADMIN}/voucher/", values | {"action": "release_for_export", "_selected_action": voucher["id"]})
    assert Voucher.objects.get().batch_voucher_id
    assert api.find(EXPORTS) == [export]
