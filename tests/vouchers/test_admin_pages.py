"""What the admin's lists, notes and home page tell."""

import re

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support import vouchers as wire
from tests.support.file_servers import file_server
from tests.support.forms import parse
from tests.vouchers import test_admin
from tests.vouchers.conftest import Office
from tests.vouchers.test_admin import ADMIN, CONFIRM, press
from vouchers.models import HostKey, Voucher

signed_in, staff = test_admin.signed_in, test_admin.staff
LISTS = ["voucher", "voucherline", "batchvoucherexport", "batchvoucher", "exportconfiguration", "batchgroup", "hostkey"]


def column(client, page, name):
    return [cell.text for cell in parse(client.get(f"{ADMIN}/{page}/")).find(having=f"field-{name}")]


def figures(client):
    links = parse(client.get("/admin/")).find(having="o-figure")
    return {link.find("span")[0].text: (link.find("strong")[0].text, link.attributes["href"]) for link in links}


def test_lists_make_the_same_queries_however_long_they_are(api, staff):
    def queries_with(*names):
        for name in names:
            office = Office(api, name)
            office.configure(enableScheduledExport=True)
            office.voucher()
            office.export()
            HostKey.objects.create(server=name, key="ssh-ed25519 AAAA")
        with CaptureQueriesContext(connection) as queries:
            assert {staff.get(f"{ADMIN}/{page}/").status_code for page in LISTS} == {200}
        return len(queries)

    assert queries_with("A") == queries_with("B", "C")


def test_lists_say_it_in_words(office, staff):
    office.configure(enableScheduledExport=True, weekdays=["Friday", "Monday"], startTime="02:30")
    office.voucher("1")
    office.export()
    office.voucher("2", voucherDate="2031-03-11T00:00:00Z", exportToAccounting=False)
    office.voucher("3", voucherDate="2031-03-12T00:00:00Z", lines=[])
    office.voucher("4", voucherDate="2031-03-13T00:00:00Z")
    assert column(staff, "voucher", "state") == ["Ready to go", "Held back", "Not for export", "Exported"]
    assert column(staff, "batchvoucherexport", "batch_group_id") == ["Main Library"]
    assert column(staff, "exportconfiguration", "when") == ["Mon, Fri at 02:30"]
    [next_run] = column(staff, "exportconfiguration", "next_run")
    assert re.fullmatch(r"(Mon|Fri) \d+ \w+, 02:30", next_run)
    assert figures(staff)["Main Library"][0] == next_run


def test_the_connection_test_writes_renames_and_leaves_nothing(office, upload_server, staff, signed_in):
    office.configure(upload_server)
    url, names = f"{ADMIN}/exportconfiguration/{office.configuration['id']}", []
    assert press(signed_in("read-only"), url, "test_connection").status_code == 403
    upload_server.on = lambda event, name: names.append(name)
    assert "written, renamed and removed" in press(staff, url, "test_connection").text
    assert len(set(names)) == 2
    assert all(re.fullmatch(r"octavo-test-\w+\.part", name) for name in names)
    upload_server.read_only = True
    assert "The login works, but uploads would fail" in press(staff, url, "test_connection").text
    assert list(upload_server.folder.iterdir()) == []


def test_each_figure_at_home_links_to_exactly_its_rows(api, office, downloads_elsewhere, staff, signed_in):
    HostKey.objects.create(server="calm.invalid:22", key="ssh-ed25519 AAAA")
    with file_server("SFTP") as server:
        office.configure(server)
        url = f"{ADMIN}/exportconfiguration/{office.configuration['id']}"
        press(staff, url, "test_connection")
        server.replace_host_key()
        office.voucher("1")
        office.voucher("2", lines=[])
        office.export()
    Voucher.objects.filter(voucher_number="1").update(status="Cancelled")
    shown = figures(staff)
    for label in (
        "Failed exports",
        "Files not delivered",
        "Held vouchers",
        "Cancelled after export",
        "Changed host keys",
    ):
        count, link = shown[label]
        assert (count, len(staff.get(link).context["cl"].result_list)) == ("1", 1)
    changed = HostKey.objects.get(offered_key__isnull=False)
    assert f"/hostkey/{changed.pk}/change/" in staff.get(f"{url}/change/").text
    assert set(figures(signed_in("vouchers.view_voucher"))) == {
        "Held vouchers",
        "Waiting for over a week",
        "Cancelled after export",
    }


@pytest.fixture
def downloads_elsewhere(api):
    """Another group, with which all is well."""
    office = Office(api, "Law Library")
    office.configure()
    office.voucher("9")
    office.export()


def test_an_empty_installation_says_what_to_do_first(office, staff, signed_in):
    steps = "Say where voucher files go", "Enter a first voucher"
    assert all(step in staff.get("/admin/").text for step in steps)
    assert steps[0] not in signed_in("read-only").get("/admin/").text
    office.configure()
    office.voucher()
    assert not any(step in staff.get("/admin/").text for step in steps)


def test_adding_an_export_leads_to_running_one(api, downloads, staff):
    asked = staff.post(f"{ADMIN}/batchvoucherexport/add/", follow=True)
    assert "not entered by hand" in asked.text
    preview = staff.post(asked.request["PATH_INFO"], {"group": downloads.group} | CONFIRM, follow=True)
    assert "would go" in preview.text
    assert api.find(wire.EXPORTS) == []


def test_an_export_page_refreshes_only_while_work_is_under_way(api, downloads, staff):
    def page(export):
        return staff.get(f"{ADMIN}/batchvoucherexport/{export['id']}/change/").text

    downloads.voucher()
    export = api.create(wire.EXPORTS, {"batchGroupId": downloads.group} | wire.MARCH)
    assert "location.reload" in page(export)
    downloads.work()
    assert ("location.reload" in page(export), "Quayside Books" in page(export)) == (False, True)
    recorded = {"batchGroupId": downloads.group, "status": "Pending"} | wire.MARCH
    recorded = page(api.create("/batch-voucher-storage/batch-voucher-exports", recorded))
    assert ("location.reload" in recorded, "not running it" in recorded) == (False, True)
