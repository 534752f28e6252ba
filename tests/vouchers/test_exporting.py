"""An export's statuses, retries and alerts, and what clients can and cannot do to it."""

import pytest
from django.db import OperationalError
from django.utils import timezone
from procrastinate.contrib.django.models import ProcrastinateJob

from core.problems import Refused
from tests.support.accounts_payable import AccountsPayable
from tests.support.api import new_id
from tests.support.file_servers import file_server
from tests.support.smtp import SmtpServer
from tests.support.vouchers import EXPORTS, MARCH
from vouchers.export import copying, holds
from vouchers.export.uploads import attempts
from vouchers.models import Credentials, Upload, Voucher

STORED = "/batch-voucher-storage/batch-voucher-exports"


@pytest.fixture
def payable(office):
    with file_server("FTP") as server:
        office.configure(server)
        office.voucher("7")
        yield AccountsPayable(server)


@pytest.fixture
def mail(settings):
    settings.OPERATOR_EMAILS = ["systems@example.org"]
    with SmtpServer() as server:
        server.receive_from(settings)
        yield server


@pytest.fixture
def committing(django_capture_on_commit_callbacks):
    return lambda: django_capture_on_commit_callbacks(execute=True)


def post(office, route=EXPORTS, **values):
    return office.api.create(route, {"batchGroupId": office.group} | MARCH | values)


def ask(office, export, query=""):
    return office.api.post(f"{EXPORTS}/{export['id']}/upload{query}")


def state(export):
    return export["status"], export.get("message")


def delete(office, export):
    assert office.api.delete(f"{EXPORTS}/{export['id']}").status_code == 204


def fail_to_generate(office, export, sql="SELECT 1 / 0"):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Exception, match=r"division by zero|canceling"):
        patch.setattr(copying, "_lines", lambda: sql)
        office.work()
    return office.outcome(export)


def test_it_answers_pending_whatever_was_sent_and_works_later(office, payable):
    export = post(office, status="Uploaded", message="Done", batchVoucherId=new_id())
    assert (state(export), "batchVoucherId" in export, payable.paid) == (("Pending", None), False, [])
    assert state(office.outcome(export)) == ("Uploaded", payable.files()[0].name)


def test_the_storage_route_triggers_nothing(office, payable):
    export = post(office, STORED, status="Pending")
    assert (office.outcome(export), ProcrastinateJob.objects.count()) == (export, 0)
    assert ask(office, export).status_code == 404


def test_nothing_to_send_is_no_error_and_opens_no_connection(office, payable):
    export = office.export(end="2031-03-02T00:00:00Z")
    assert (state(export), payable.server.connections) == (("Generated", "Nothing to send"), 0)
    assert ask(office, export).status_code == 404


def test_a_download_only_export_ends_at_generated(office):
    office.configure()
    office.voucher("7")
    office.voucher("8", lines=[])
    export = office.export()
    assert (state(export), office.numbers(export)) == (("Generated", "Batch voucher was generated; 1 held back"), ["7"])
    assert (ask(office, export).status_code, Upload.objects.count()) == (422, 0)


def test_a_file_made_without_a_configuration_goes_once_there_is_one(office):
    office.voucher("7")
    export = office.export()
    assert state(export) == ("Error", "Batch export configuration was not found")
    assert ask(office, export).status_code == 404
    with file_server("FTP") as server:
        payable = AccountsPayable(server)
        office.configure(server)
        assert ask(office, export).status_code == 202
        assert (office.outcome(export)["status"], payable.paid) == ("Uploaded", ["7"])


def test_it_says_that_credentials_are_missing(office, payable):
    Credentials.objects.all().delete()
    export = office.export()
    assert state(export) == ("Error", "Credentials for the upload were not found")
    assert (ask(office, export).status_code, payable.server.connections) == (404, 0)


def test_a_resend_must_be_asked_for_and_is_recorded(office, payable):
    export = office.export()
    [file] = payable.files()
    first = file.read_bytes()
    assert [ask(office, export, query).status_code for query in ("", "?resend=false", "?resend=1")] == [422, 422, 400]
    assert [ask(office, export, "?resend=true").status_code for _ in range(2)] == [202, 202]
    assert (office.outcome(export)["status"], payable.paid, file.read_bytes()) == ("Uploaded", ["7", "7"], first)
    assert list(Upload.objects.values_list("resend", "requested_by")) == [(False, ""), (True, "admin")]


def test_no_rewriting_of_export_records_gets_round_the_resend_guard(office, payable):
    export = office.export()
    blank = {"id": export["id"], "batchGroupId": office.group, "status": "Error"} | MARCH
    assert office.api.put(f"{EXPORTS}/{export['id']}", blank).status_code == 204
    assert ask(office, export).status_code == 422
    delete(office, export)
    assert ask(office, post(office, STORED, status="Error", batchVoucherId=export["batchVoucherId"])).status_code == 422
    assert (state(office.export()), payable.paid) == (("Generated", "Nothing to send"), ["7"])


def test_a_second_record_cannot_join_an_upload_that_is_under_way(office, payable):
    payable.hang_up_once("write_started")
    export = office.export()
    second = post(office, STORED, status="Pending", batchVoucherId=export["batchVoucherId"])
    assert ask(office, second, "?resend=true").status_code == 422
    assert (office.outcome(export)["status"], payable.paid) == ("Uploaded", ["7"])


def test_an_export_deleted_before_it_runs_leaves_its_vouchers_waiting(office, payable):
    delete(office, post(office))
    office.work()
    assert payable.paid == []
    assert (office.export()["status"], payable.paid) == ("Uploaded", ["7"])


def test_an_export_deleted_during_its_upload_is_still_delivered(office, payable):
    payable.hang_up_once("write_started")
    delete(office, office.export())
    office.work()
    assert payable.paid == ["7"]


def test_an_id_used_again_inherits_nothing_from_the_deleted_export(office, payable):
    old = office.export()
    delete(office, old)
    office.voucher("8")
    export = fail_to_generate(office, post(office, id=old["id"]))
    assert ask(office, export).status_code == 202
    assert (office.numbers(office.outcome(export)), payable.paid) == (["8"], ["7", "8"])


def test_the_upload_of_a_deleted_export_does_not_report_on_its_namesake(office, payable):
    payable.server.stop()
    old = office.export()
    delete(office, old)
    export = office.outcome(post(office, id=old["id"]))
    payable.server.start()
    assert (state(office.outcome(export)), payable.paid) == (("Generated", "Nothing to send"), ["7"])


def test_a_release_waits_for_the_upload_and_then_guards_the_old_file(office, payable):
    payable.server.stop()
    export = office.export()
    with pytest.raises(Refused, match="being uploaded"):
        holds.release_for_export(Voucher.objects.all(), "Wrong month")
    payable.server.start()
    payable.server.read_only = True
    assert office.outcome(export)["status"] == "Error"
    payable.server.read_only = False
    holds.release_for_export(Voucher.objects.all(), "Wrong month")
    assert b"released" in ask(office, export).content
    assert (office.export()["status"], payable.paid) == ("Uploaded", ["7"])


def test_a_failed_generation_takes_no_voucher_and_can_be_retried(office, payable):
    export = fail_to_generate(office, post(office))
    assert state(export) == ("Error", "Octavo could not finish the export (DataError); the log says more")
    assert Voucher.objects.get().batch_voucher_id is None
    assert ask(office, export).json()["status"] == "Pending"
    assert (office.outcome(export)["status"], payable.paid) == ("Uploaded", ["7"])


def test_a_statement_that_the_database_always_cancels_ends_in_error(office, payable):
    too_slow = "SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(5)"
    assert fail_to_generate(office, post(office), too_slow)["status"] == "Error"


def test_an_export_whose_job_has_ended_can_be_started_again(office, payable, monkeypatch):
    export = post(office)
    with monkeypatch.context() as patch, pytest.raises(OperationalError):
        patch.setattr(copying, "_lines", lambda: "DO $$ BEGIN RAISE admin_shutdown; END $$")
        office.work()
    assert office.outcome(export)["status"] == "Pending"
    assert ask(office, export).status_code == 202
    assert (office.outcome(export)["status"], payable.paid) == ("Uploaded", ["7"])


def test_it_backs_off_and_then_ends_in_error_with_one_mail(office, payable, mail, committing):
    payable.server.stop()
    with committing():
        export = post(office)
        for pause in attempts.BACK_OFF:
            before = timezone.now()
            assert office.outcome(export)["status"] == "Generated"
            due = ProcrastinateJob.objects.latest("pk").scheduled_at
            assert before <= due - pause <= timezone.now()
        export = office.outcome(export)
    assert state(export) == ("Error", f"Could not connect to 127.0.0.1:{payable.server.port}: connection refused")
    [message] = mail.messages
    assert (message.rcpt_tos, mail.connections) == (["systems@example.org"], 1)
    assert message["Subject"] == "[Octavo] The voucher export of Main Library failed"
    assert export["message"] in message.get_content()
    assert export["id"] in message.get_content()

    payable.server.start()
    assert ask(office, export).status_code == 202
    assert (office.outcome(export)["status"], payable.paid) == ("Uploaded", ["7"])


def test_the_mail_about_a_deleted_export_leads_to_its_file(office, payable, mail, committing):
    payable.hang_up_once("write_started")
    export = office.export()
    delete(office, export)
    payable.server.password = "changed"
    received = []
    mail.on_receipt = received.append
    with committing():
        office.work()
    assert export["batchVoucherId"] in received[0].get_content()


@pytest.mark.parametrize("fault", ["down", "rcpt_replies", "data_replies"])
def test_a_mail_that_cannot_go_is_logged_and_the_error_stands(office, mail, committing, caplog, fault):
    if fault == "down":
        mail.stop()
    else:
        getattr(mail, fault)["systems@example.org"] = "451 Try later"
    office.voucher()
    with committing():
        assert office.export()["status"] == "Error"
    assert ("could not be mailed" in caplog.text, mail.messages) == (True, [])


def test_it_mails_only_when_mail_is_set_up(office, mail, committing, settings):
    mail.stop()
    mail.start()
    for number, settings.EMAIL_CONFIGURED in enumerate([False, True]):
        office.voucher(number)
        with committing():
            office.export()
        assert len(mail.messages) == number
