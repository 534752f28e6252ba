"""A file on its way to a real server: whatever goes wrong, it arrives once or staff are told."""

import paramiko
import pytest

from tests.support import vouchers as wire
from tests.support.accounts_payable import AccountsPayable
from tests.support.file_servers import PROTOCOLS, DropConnection, file_server
from tests.support.vouchers import CONFIGURATIONS, EXPORTS
from vouchers.export.uploads import attempts, sending, servers
from vouchers.models import ExportConfiguration, HostKey, Upload
from vouchers.transfer import TransferError

COMMANDS = {"rename": ("RNFR", "rename", "posix_rename"), "remove": ("DELE", "remove")}


@pytest.fixture(params=["FTP", "SFTP"])
def payable(request, office, settings):
    with file_server(request.param) as server:
        settings.UPLOAD_CA_FILE = server.ca_file
        office.configure(server, uploadDirectory="/in/library")
        office.voucher("7")
        yield AccountsPayable(server)


def forbid(server, *operations):
    reply = paramiko.SFTP_PERMISSION_DENIED if server.protocol == "SFTP" else "550 Permission denied"
    server.replies |= {command: reply for operation in operations for command in COMMANDS[operation]}


def hide_files(server):
    server.replies |= {"SIZE": "550 No such file", "MLSD": "550 Not permitted", "NLST": "550 No files found"}
    ExportConfiguration.objects.update(upload_directory=None)
    server.replies["stat"] = paramiko.SFTP_NO_SUCH_FILE


def ask(office, export, query=""):
    return office.api.post(f"{EXPORTS}/{export['id']}/upload{query}")


def upload(office, export, query=""):
    assert ask(office, export, query).status_code == 202
    return office.outcome(export)


@pytest.mark.parametrize("payable", PROTOCOLS, indirect=True)
def test_it_creates_missing_directories_and_leaves_only_the_finished_file(office, payable):
    seen = []
    payable.once("write_finished", seen.append)
    export = office.export()
    [file] = payable.files()
    assert (export["status"], export["message"], payable.paid) == ("Uploaded", file.name, ["7"])
    assert file.name == f"bv_{export['batchVoucherId'][-12:]}_Main Library_2031-03-01_2031-03-31.json"
    assert file.parent == payable.server.folder / "in/library"
    assert (seen[0].suffix, seen[0].name.startswith("bv_")) == (".part", False)


@pytest.mark.parametrize(
    ("event", "collects"),
    [("write_started", False), ("write_finished", False), ("before_rename", False), ("after_rename", True)],
)
def test_it_delivers_once_wherever_the_line_is_cut(office, payable, event, collects):
    payable.collects = collects
    payable.hang_up_once(event)
    export = office.export()
    assert export["status"] == "Generated"
    assert "Next try at" in export["message"]
    assert office.outcome(export)["status"] == "Uploaded"
    assert (payable.paid, len(payable.files())) == (["7"], 0 if collects else 1)


def test_it_counts_a_rename_that_lands_while_the_next_attempt_is_trying_it(office, payable):
    payable.hang_up_once("before_rename")
    export = office.export()
    name = Upload.objects.get().file_name
    payable.once("before_rename", lambda path: payable.receive(path.rename(path.with_name(name))))
    assert (office.outcome(export)["status"], payable.paid) == ("Uploaded", ["7"])


def test_an_attempt_that_was_taken_for_dead_delivers_nothing(office, payable, monkeypatch):
    def overtaken(sender, name):
        monkeypatch.undo()
        attempts.deliver(sender.upload.pk)

    monkeypatch.setattr(sending._Sender, "_shows", overtaken)
    assert (office.export()["status"], payable.paid, len(payable.files())) == ("Uploaded", ["7"], 1)


def test_it_starts_afresh_after_a_refused_rename(office, payable):
    forbid(payable.server, "rename")
    export = office.export()
    assert (export["status"], payable.files()) == ("Error", [])
    assert export["message"].startswith("Could not rename")
    payable.server.replies.clear()
    assert (upload(office, export)["status"], payable.paid) == ("Uploaded", ["7"])


@pytest.mark.parametrize("tidied_away", [False, True])
def test_a_whole_file_that_it_could_neither_rename_nor_remove_may_have_arrived(office, payable, tidied_away):
    forbid(payable.server, "rename", "remove")
    export = office.export()
    assert (export["status"], "may have arrived" in export["message"]) == ("Error", True)
    if tidied_away:
        payable.files()[0].unlink()
    payable.server.replies.clear()
    assert ask(office, export).status_code == 422
    assert (upload(office, export, "?resend=true")["status"], payable.paid, len(payable.files())) == (
        "Uploaded",
        ["7"],
        1,
    )


def test_a_whole_file_that_was_taken_while_the_line_was_cut_is_not_sent_again(office, payable):
    def take(path):
        path.unlink()
        raise DropConnection

    payable.once("write_finished", take)
    export = office.outcome(office.export())
    assert (export["message"], ask(office, export).status_code, payable.files()) == (attempts.UNSURE, 422, [])


@pytest.mark.parametrize("payable", ["FTP"], indirect=True)
def test_a_listing_that_is_refused_for_now_does_not_make_it_send_again(office, payable):
    payable.server.replies |= dict.fromkeys(["MLSD", "NLST"], "450 Not permitted") | {"SIZE": "550 Not permitted"}
    assert (office.export()["status"], payable.paid) == ("Uploaded", ["7"])


@pytest.mark.parametrize("cut", [None, "write_started", "write_finished"])
def test_without_renaming_the_final_name_is_written_and_a_cut_is_never_repeated(office, payable, cut):
    forbid(payable.server, "rename")
    with pytest.raises(TransferError, match="switch off “Write under a temporary name”"):
        servers.try_writing(ExportConfiguration.objects.get())
    office.set_delivery(rename=False)
    assert servers.try_writing(ExportConfiguration.objects.get()).startswith("The login works, and")
    payable.hang_up_once(cut)
    export = office.outcome(office.export())
    assert (export["status"], "may have arrived" in export["message"]) == (
        ("Error", True) if cut else ("Uploaded", False)
    )
    assert (ask(office, export).status_code, [file.name[:3] for file in payable.files()]) == (422, ["bv_"])


def test_a_tilde_is_the_login_directory_and_the_test_says_that_it_made_one(office, payable):
    payable.server.on = None
    ExportConfiguration.objects.update(upload_directory="~/incoming")
    assert "incoming was missing, and was made" in servers.try_writing(ExportConfiguration.objects.get())
    assert "was made" not in servers.try_writing(ExportConfiguration.objects.get())
    assert [path.name for path in payable.server.folder.iterdir()] == ["incoming"]


@pytest.mark.parametrize("payable", ["SFTP"], indirect=True)
@pytest.mark.parametrize("denied", ["posix_rename", "stat"])
def test_it_does_without_what_an_sftp_server_denies(office, payable, denied):
    payable.server.replies[denied] = paramiko.SFTP_PERMISSION_DENIED
    assert (office.export()["status"], payable.paid) == ("Uploaded", ["7"])


def test_it_does_not_count_a_file_that_was_taken_before_its_rename(office, payable):
    payable.once("before_rename", lambda path: path.unlink())
    export = office.export()
    assert (export["status"], ask(office, export).status_code) == ("Error", 422)
    assert (upload(office, export, "?resend=true")["status"], payable.paid) == ("Uploaded", ["7"])


def test_it_delivers_to_a_drop_box_that_hides_its_files(office, payable):
    hide_files(payable.server)
    assert (office.export()["status"], payable.paid) == ("Uploaded", ["7"])


@pytest.mark.parametrize(("event", "paid"), [("before_rename", []), ("after_rename", ["7"])])
def test_it_asks_staff_when_a_drop_box_hides_whether_the_file_arrived(office, payable, event, paid):
    hide_files(payable.server)
    payable.hang_up_once(event)
    export = office.outcome(office.export())
    assert (export["status"], export["message"], payable.paid) == ("Error", attempts.UNSURE, paid)
    assert b"may have arrived" in ask(office, export).content


def test_it_asks_staff_when_the_whole_directory_has_been_taken_away(office, payable):
    def take_away(path):
        path.parent.rename(payable.server.folder / "taken")
        raise DropConnection

    payable.once("before_rename", take_away)
    export = office.outcome(office.export())
    assert (export["status"], export["message"]) == ("Error", attempts.UNSURE)
    assert (upload(office, export, "?resend=true")["status"], payable.paid) == ("Uploaded", ["7"])


def test_it_sends_nothing_to_a_new_destination_while_the_old_one_may_have_the_file(office, payable):
    payable.hang_up_once("after_rename")
    export = office.export()
    moved = office.configuration | {"uploadDirectory": "/elsewhere"}
    assert office.api.put(f"{CONFIGURATIONS}/{moved['id']}", moved).status_code == 204
    assert (office.outcome(export)["message"], payable.paid) == (attempts.UNSURE, ["7"])
    assert ask(office, export).status_code == 422


def test_it_follows_a_new_destination_while_nothing_is_written(office, payable):
    payable.server.stop()
    export = office.export()
    with file_server(payable.server.protocol) as other:
        moved = AccountsPayable(other)
        ExportConfiguration.objects.update(upload_uri=other.uri)
        assert (office.outcome(export)["status"], moved.paid, payable.paid) == ("Uploaded", ["7"], [])


def test_a_retry_by_staff_does_not_repeat_a_rename_that_had_happened(office, payable):
    payable.collects = True
    payable.hang_up_once("after_rename")
    export = office.export()
    password, payable.server.password = payable.server.password, "changed"
    assert "login rejected" in office.outcome(export)["message"]
    payable.server.password = password
    assert (upload(office, export)["status"], payable.paid) == ("Uploaded", ["7"])


def test_a_full_disk_never_shows_half_a_file(office, payable):
    payable.server.full_after_bytes = 100
    export = office.export()
    assert export["message"].startswith("Could not write")
    payable.server.full_after_bytes = None
    assert (upload(office, export)["status"], payable.paid, len(payable.files())) == ("Uploaded", ["7"], 1)


@pytest.mark.parametrize("payable", ["SFTP"], indirect=True)
def test_a_changed_host_key_stops_the_upload_until_staff_accept_it(office, payable):
    office.export()
    payable.server.replace_host_key()
    office.voucher("8")
    export = office.export()
    assert (export["status"], payable.server.login_attempts) == ("Error", 1)
    assert "host key changed" in export["message"]
    assert servers.accept_host_key(HostKey.objects.get(), payable.server.host_key)
    assert (upload(office, export)["status"], payable.paid) == ("Uploaded", ["7", "8"])


def test_a_file_whose_failed_export_was_deleted_is_listed_and_can_still_go(office, upload_server, admin_client):
    office.configure(upload_server)
    office.voucher()
    upload_server.read_only = True
    failed = office.export()
    office.api.delete(f"{EXPORTS}/{failed['id']}")
    files = "/admin/vouchers/batchvoucher/"
    assert failed["batchVoucherId"] in admin_client.get(files, {"delivery": "failed"}).text
    upload_server.read_only = False
    admin_client.post(f"{files}{failed['batchVoucherId']}/do/make_export/")
    [export] = office.api.find(EXPORTS)
    assert office.api.post(f"{EXPORTS}/{export['id']}/upload").status_code == 202
    assert office.outcome(export)["status"] == "Uploaded"
    assert len(list(upload_server.folder.iterdir())) == 1
    assert failed["batchVoucherId"] not in admin_client.get(files, {"delivery": "failed"}).text


def test_a_file_from_elsewhere_needs_a_confirmation_while_its_vouchers_could_go_from_here(office, upload_server):
    office.configure(upload_server)
    batch = office.api.create(wire.STORED_BATCHES, wire.batch())
    entry = batch["batchedVouchers"][0]
    office.voucher(entry["voucherNumber"], amount=entry["amount"])
    export = {"batchGroupId": office.group, "batchVoucherId": batch["id"], "status": "Error"} | wire.MARCH
    export = office.api.create("/batch-voucher-storage/batch-voucher-exports", export)
    refused = office.api.post(f"{EXPORTS}/{export['id']}/upload")
    assert (refused.status_code, "made elsewhere" in refused.text) == (422, True)
