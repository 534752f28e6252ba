"""Layouts on the way to a real server."""

from datetime import date

import pytest

from tests.contract import ResourceContract
from tests.support import vouchers as wire
from tests.support.api import Api
from tests.support.file_servers import DropConnection, file_server
from tests.support.forms import errors, open_form
from tests.vouchers.test_uploading import ask, upload
from vouchers.export import runs
from vouchers.models import Voucher

NUMBERS = "{% for v in batch.batchedVouchers %}{{ counter('n', v) }}:{{ v.voucherNumber|pad(2) }}\n{% endfor %}"
PAIR = {"name": "data.txt", "body": NUMBERS}, {"name": "done.txt", "body": "{{ files[0].lines }}"}


class TestLayouts(ResourceContract):
    path, collection = wire.LAYOUTS, "layouts"
    example = {
        "name": "Feed",
        "constants": {"sender": "LIB"},
        "tables": {"funds": {"HIST": {"unit": "7"}}},
        "files": [{"name": "a", "body": " b \n", "encoding": "ASCII", "lineEnd": "CRLF", "separator": "*"}],
    }
    required = ["name", "files"]
    change = {"name": "Other"}

    def test_it_needs_only_the_required_properties(self):
        created = self.api.create(self.path, {"name": "Feed", "files": [{"name": "done"}]})
        assert created["files"] == [{"name": "done", "body": "", "encoding": "UTF-8", "lineEnd": "LF"}]

    def test_it_reports_every_fault_at_once(self):
        self.assert_refused(self.record(name=1, constants=[], files=[{}]), "name", "constants", "files.0.name")

    def test_it_names_a_faulty_template_encoding_or_table(self):
        files = [{"name": "{{", "body": "\n{% if %}", "encoding": "hex"}]
        self.assert_refused(
            self.record(files=files, tables={"a": 1}), "tables", "files.0.name", "files.0.body", "files.0.encoding"
        )


@pytest.fixture(params=["FTP", "SFTP"])
def server(request, office):
    """`arrived` has each file as it got its final name."""
    with file_server(request.param) as server:
        office.configure(server)
        server.arrived, server.cut = [], []

        def watch(event, name):
            if event == "after_rename":
                server.arrived.append((name, (server.folder / name).read_text()))
            if server.cut and server.cut[0] == (event, len(server.arrived)):
                server.cut.clear()
                raise DropConnection

        server.on = watch
        yield server


def collect(server):
    for path in server.folder.iterdir():
        path.unlink()


def test_what_does_not_fit_is_held_until_it_does_and_the_rest_goes(office, server, api):
    layout = office.use_layout(*PAIR)
    office.voucher("1"), office.voucher("222"), office.voucher("3")
    preview = runs.Preview.of(office.group, date(2031, 3, 1), date(2031, 3, 31))
    export = office.export()
    assert (office.numbers(export), server.arrived) == (["1", "3"], [("data.txt", "1:1 \n2:3 \n"), ("done.txt", "2")])
    reason = "It does not fit the layout: file 1, line 1: “222” is wider than its 2 characters"
    assert (preview.ready.count(), Voucher.objects.held().get().hold_reason) == (2, reason)
    collect(server)
    api.put(
        f"{wire.LAYOUTS}/{layout['id']}", layout | {"files": [{"name": "data.txt", "body": NUMBERS.replace("2", "3")}]}
    )
    assert not Voucher.objects.held().exists()
    office.export(), collect(server)
    upload(office, export, "?resend=true")
    assert server.arrived[2:] == [("data.txt", "3:222\n"), *server.arrived[:2]]


@pytest.mark.parametrize("cut", [("after_rename", 1), ("write_started", 1), ("before_rename", 1), ("after_rename", 2)])
def test_a_set_arrives_once_and_in_order_wherever_the_line_is_cut(office, server, cut):
    office.use_layout(*PAIR), office.voucher()
    server.cut.append(cut)
    export = office.export()
    (server.folder / "data.txt").unlink()
    assert (export["status"], office.outcome(export)["message"]) == ("Generated", "data.txt, done.txt")
    assert [name for name, _ in server.arrived] == ["data.txt", "done.txt"]


@pytest.mark.parametrize("rename", [True, False])
def test_a_fixed_name_waits_until_the_last_file_is_collected(office, server, admin_client, rename):
    office.use_layout(PAIR[0], settings={"rename": rename})
    exports = []
    for number in "123":
        office.voucher(number), exports.append(office.export())
    assert [each["status"] for each in exports] == ["Uploaded", "Generated", "Generated"]
    assert "has not been collected" in exports[1]["message"]
    assert "Files waiting for the last to be collected" in admin_client.get("/admin/").text
    for expected in "1:1 \n", "2:2 \n", "3:3 \n":
        assert (server.folder / "data.txt").read_text() == expected
        collect(server), office.work()


@pytest.mark.parametrize("server", ["FTP"], indirect=True)
def test_staff_are_asked_where_a_server_hides_whether_the_last_file_is_gone(office, server):
    server.replies |= dict.fromkeys(["SIZE", "MLSD", "NLST"], "550 Not permitted")
    office.use_layout(PAIR[0])
    office.voucher("1"), office.export(), office.voucher("2")
    export = office.export()
    assert (export["status"], ask(office, export).status_code, len(server.arrived)) == ("Error", 422, 1)
    assert upload(office, export, "?resend=true")["status"] == "Uploaded"


def test_a_broken_layout_takes_no_voucher_and_the_export_can_be_tried_again(downloads, api):
    layout = downloads.use_layout("{{ constants.sender }}")
    downloads.voucher()
    export = downloads.export()
    assert (export["status"], "sender" in export["message"], Voucher.objects.ready().count()) == ("Error", True, 1)
    api.put(f"{wire.LAYOUTS}/{layout['id']}", layout | {"constants": {"sender": "LIB"}})
    file = api.get(f"{wire.BATCHES}/{upload(downloads, export)['batchVoucherId']}", {"format": "layout"})
    assert b"".join(file) == b"LIB"


def test_operators_get_a_summary(downloads, settings, mailoutbox, django_capture_on_commit_callbacks):
    settings.EMAIL_CONFIGURED, settings.OPERATOR_EMAILS = True, ["desk@library.example"]
    downloads.set_delivery(mailSummary=True)
    downloads.voucher("1"), downloads.voucher("2", lines=[])
    with django_capture_on_commit_callbacks(execute=True):
        downloads.export()
    [mail] = mailoutbox
    assert [
        line for line in ("file: 1", "Total: 25.50 USD", "Voucher 2: It has no lines") if line not in mail.body
    ] == []


def test_editing_needs_a_permission_of_its_own(downloads, make_user, django_user_model):
    layout, user = downloads.use_layout("a"), make_user()
    for group, status in ("acquisitions", 403), ("layouts", 204):
        user.groups.set(user.groups.model.objects.filter(name=group))
        assert Api(user).put(f"{wire.LAYOUTS}/{layout['id']}", layout).status_code == status


def test_tables_are_typed_as_text_and_blanks_in_a_body_stay(admin_client, api):
    form = open_form(admin_client, "/admin/vouchers/layout/add/")
    typed = {"name": "Feed", "files-0-name": "f", "files-0-body": "\n a \n"}
    assert "needs a cell" in " ".join(errors(form.submit(typed, tables="[t]\nkey|a\nx")))
    assert errors(form.submit(typed, tables="[t]\nFund\ta\tb\nHIST\t1\t2\n[u]\nkey|value\nx|y")) == []
    [layout] = api.find(wire.LAYOUTS)
    assert (layout["tables"], layout["files"][0]["body"]) == (
        {"t": {"HIST": {"a": "1", "b": "2"}}, "u": {"x": "y"}},
        "\n a \n",
    )
