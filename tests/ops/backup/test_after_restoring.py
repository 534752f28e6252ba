"""What may have gone out after the backup was made does not go out again by itself."""

from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction
from django.utils import timezone
from procrastinate.contrib.django.models import ProcrastinateJob

from core import jobs
from core.jobs import pause
from core.problems import Refused
from notices import tasks as notice_tasks
from notices.models import Delivery, PrintBatch, ScheduledNotice
from notices.sending import by_hand
from tests.formats import dumps
from vouchers import tasks as voucher_tasks
from vouchers.export import holds, runs
from vouchers.export.uploads import requests, risks
from vouchers.models import BatchVoucher, BatchVoucherExport, Run, Schedule, Upload, Voucher
from vouchers.recovery import ENDED

pytestmark = pytest.mark.django_db


@pytest.fixture(scope="module", autouse=True)
def told(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        jobs.enqueue("vouchers.run_export", run_id=1)
        with dumps.restored(dumps.DUMPS[0]) as lines:
            yield lines
        transaction.set_rollback(True)


def test_queued_jobs_are_dropped():
    assert not ProcrastinateJob.objects.exists()


def test_every_waiting_voucher_is_held_until_staff_clear_it(told):
    waiting = Voucher.objects.waiting()
    assert Voucher.objects.held().count() == waiting.count() > 0
    assert told[0].endswith(f": {waiting.count()}.")
    holds.release_hold(waiting)
    assert Voucher.objects.held().count() < waiting.count()


def test_unfinished_exports_end_in_error():
    assert BatchVoucherExport.objects.filter(status="Error", message=ENDED).count() == 2
    assert not Run.objects.filter(finished=False).exists()
    assert not Upload.objects.filter(active=True).exists()


def test_no_restored_file_is_sent_without_confirmation():
    assert {bool(risks.risks(batch)) for batch in BatchVoucher.objects.all()} == {True}
    export = BatchVoucherExport.objects.get(message=ENDED, batch_voucher_id__isnull=False)
    with pytest.raises(Refused, match="restored from a backup"):
        requests.upload_again(export)
    requests.upload_again(export, resend=True)
    assert Upload.objects.get(active=True).export_id == export.pk


def test_a_file_made_after_the_restore_needs_no_confirmation():
    holds.release_hold(Voucher.objects.all())
    group = Schedule.objects.get()
    upload = runs.generate(runs.start(group.pk, group.export_from, timezone.now()).pk)
    assert risks.risks(upload.batch) == []


def test_schedules_wait_until_resumed(api):
    Schedule.objects.update(counts_from=timezone.now() - timedelta(days=30))
    voucher_tasks.start_due_exports(0)
    assert "octavo resume" in api.post("/batch-voucher/batch-voucher-exports/scheduled").content.decode()
    assert not Run.objects.filter(slot__isnull=False).exists()
    call_command("resume")
    voucher_tasks.start_due_exports(0)
    assert Run.objects.filter(slot__isnull=False).count() == 1


def test_notices_wait_until_resumed(settings):
    settings.SEND_NOTICES = True
    ScheduledNotice.objects.update(next_run_time=timezone.now() - timedelta(minutes=1))
    before = Delivery.objects.count()
    notice_tasks.start_senders(0)
    notice_tasks.send()
    with pytest.raises(CommandError, match="octavo resume"):
        call_command("send_notices")
    with pytest.raises(Refused, match="octavo resume"):
        by_hand.send_now(ScheduledNotice.objects.all())
    assert (Delivery.objects.count(), ProcrastinateJob.objects.count()) == (before, 0)
    pause.resume()
    notice_tasks.send()
    assert Delivery.objects.count() > before


def test_the_home_page_tells_of_the_pause(admin_client):
    assert "octavo resume" in admin_client.get("/admin/").text
    pause.resume()
    assert "octavo resume" not in admin_client.get("/admin/").text


def test_new_rows_get_new_numbers():
    last = PrintBatch.objects.latest("pk").pk
    assert PrintBatch.objects.create().pk == last + 1


def test_exported_vouchers_are_locked_again():
    with pytest.raises(IntegrityError, match="the voucher was exported"):
        Voucher.objects.exclude(batch_voucher_id=None).update(amount=1)
