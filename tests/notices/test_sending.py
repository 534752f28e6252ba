"""The command, the jobs, the log of deliveries, and clients that write during a send."""

import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction
from procrastinate.contrib.django.models import ProcrastinateJob

from core.values import dates
from notices import tasks
from notices.models import Hold, Letter, ScheduledNotice
from tests.contract import without
from tests.support import notices as wire
from tests.support.api import new_id

DAILY = wire.every(1, "Days")


def queued():
    return ProcrastinateJob.objects.filter(task_name="notices.send").count()


def test_a_delivery_says_what_went_to_whom(desk):
    notice = desk.notice("2031-02-12T15:00Z")
    assert desk.send() == ["Emma"]
    assert desk.said == "1 sent in 1 message.\n"
    [delivery], [message] = desk.deliveries(), desk.smtp.messages
    assert delivery["date"].startswith("2031-02-12T17:00")
    assert without(delivery, "id", "date", "metadata") == {
        "noticeId": notice["id"],
        "runTime": notice["nextRunTime"],
        "outcome": "Sent",
        "format": "Email",
        "recipientUserId": desk.patron["id"],
        "address": "ada@example.org",
        "subject": "Overdue",
        "messageId": message["Message-ID"],
        "triggeringEvent": "Due date",
        "templateId": desk.template["id"],
        "contextId": notice["loanId"],
    }


def test_a_dry_run_changes_nothing_and_foretells_the_real_one(desk, clock):
    loan = desk.context()["id"]
    for changes in [{"loanId": loan}] * 2 + [{"sendInRealTime": False}] * 2 + [{"format": "Print"}]:
        desk.notice(clock.ago(days=1), **changes)
    desk.notice(loanId=desk.context(closed=True)["id"]), desk.notice(templateId=new_id())
    before = desk.api.find(wire.NOTICES)
    report = "4 sent in 3 messages, 1 superseded, 1 ended, 1 held.\n  1: The template is missing\n"
    assert desk.send("--dry-run") == []
    assert desk.said == f"Dry run, nothing sent. It would be: {report}"
    assert (desk.api.find(wire.NOTICES), desk.outcomes(), desk.holds()) == (before, [], [])
    assert (desk.smtp.connections, Letter.objects.count()) == (0, 0)
    desk.send()
    assert desk.said.startswith(report)


def test_automatic_sending_is_off_until_it_is_switched_on(desk, settings):
    desk.notice()
    tasks.start_senders(0), tasks.send()
    assert (queued(), desk.smtp.messages) == (0, [])
    settings.SEND_NOTICES = True
    tasks.start_senders(0), tasks.start_senders(0), tasks.send()
    assert (queued(), desk.outcomes()) == (1, ["Sent"])


def test_held_notices_start_no_sender_until_they_can_go(desk, settings):
    settings.SEND_NOTICES, template = True, wire.template()
    desk.notice(templateId=template["id"])
    tasks.send(), tasks.start_senders(0)
    assert queued() == 0
    desk.api.create(wire.TEMPLATES, template)
    tasks.start_senders(0)
    assert queued() == 1


def test_a_sender_hands_over_after_its_turn(desk, clock, settings):
    settings.SEND_NOTICES = True
    desk.notice(), desk.notice()
    desk.smtp.on_receipt = lambda message: clock.advance(seconds=tasks.TURN.seconds)
    tasks.send()
    assert (desk.outcomes(), queued()) == (["Sent"], 1)


def test_a_silent_mail_server_does_not_use_up_the_turn(desk, clock, settings):
    settings.SEND_NOTICES, settings.EMAIL_TIMEOUT = True, 0.2
    desk.notice(), desk.notice(), desk.notice(format="Print")
    with socket.create_server(("127.0.0.1", 0)) as silent, ThreadPoolExecutor() as pool:
        settings.EMAIL_PORT = silent.getsockname()[1]
        accepted = pool.submit(lambda: (silent.accept()[0], clock.advance(seconds=20)))
        tasks.send()
        accepted.result()[0].close()
    assert (desk.holds(), desk.outcomes(), queued()) == (["retrying"] * 2, ["Sent"], 0)


def test_loading_an_old_file_again_sends_nothing_twice(desk, clock):
    loan = desk.context()["id"]
    file = [desk.notice(loanId=loan), desk.notice(loanId=loan), desk.notice(**DAILY)]
    assert len(desk.send()) == 2
    times, deliveries = desk.times(), desk.deliveries()
    desk.load("scheduled-notices", *file)
    assert (desk.send(), desk.times(), desk.deliveries()) == ([], times, deliveries)
    assert "3 sent before" in desk.said


def test_loading_the_same_file_before_each_send_loses_no_run(desk, clock):
    file = [desk.notice(clock.ago(days=1), title, sendInRealTime=False, **DAILY) for title in "AB"]
    for _ in range(3):
        for expected in ["A;B"], []:
            desk.load("scheduled-notices", *file)
            assert desk.send() == expected
        clock.advance(days=1)


def test_a_notice_whose_delivery_was_pruned_is_too_late_to_go_again(desk, clock, settings):
    old, held = desk.notice(), desk.notice(templateId=new_id())
    desk.send()
    desk.api.delete(f"{wire.NOTICES}/{held['id']}")
    clock.advance(days=settings.DELIVERY_DAYS, minutes=-1)
    tasks.prune(0)
    assert (desk.outcomes(), Hold.objects.count()) == (["Sent"], 0)
    clock.advance(minutes=2)
    tasks.prune(0)
    desk.load("scheduled-notices", old)
    assert (desk.send(), desk.outcomes()) == ([], [])
    tasks.prune(0)
    assert desk.holds() == ["late"]


@pytest.mark.django_db(transaction=True)
class TestDuringASend:
    """The client has a connection of its own, and gets its answer while the message is in flight."""

    def during(self, desk, act):
        def hook(message):
            desk.smtp.on_receipt = None
            try:
                act()
            finally:
                connection.close()

        desk.smtp.on_receipt = hook
        return desk.send()

    def test_a_put_stands(self, desk):
        later = "2031-03-01T00:00Z"
        for period in {}, DAILY:
            notices = [desk.notice(**period), desk.notice(title="Not yet in flight")]

            def postpone(notices=notices):
                for notice in notices:
                    desk.put(wire.NOTICES, notice, nextRunTime=later)

            assert self.during(desk, postpone) == ["Emma"]
        assert desk.times() == [dates.parse(later)] * 4

    def test_a_put_that_keeps_the_time_is_not_sent_again(self, desk):
        notice = desk.notice("2031-02-12T15:00Z")
        recurring = notice | {"noticeConfig": notice["noticeConfig"] | DAILY}
        assert self.during(desk, lambda: desk.put(wire.NOTICES, recurring)) + desk.send() == ["Emma"]
        assert desk.times() == [dates.parse("2031-02-13T15:00Z")]

    def test_a_delete_stands(self, desk):
        desk.notice(**DAILY), desk.notice(title="Not yet in flight")
        assert self.during(desk, lambda: desk.api.delete(wire.NOTICES)) == ["Emma"]
        assert (desk.times(), desk.outcomes()) == ([], ["Sent"])

    def test_a_notice_that_a_long_load_has_locked_blocks_no_other(self, desk):
        def send():
            try:
                connection.cursor().execute("SET lock_timeout = '5s'")
                return desk.send()
            finally:
                connection.cursor().execute("RESET lock_timeout")
                connection.close()

        locked, _ = desk.notice(), desk.notice(title="Other")
        with ThreadPoolExecutor() as pool, transaction.atomic():
            ScheduledNotice.objects.select_for_update().get(pk=locked["id"])
            assert pool.submit(send).result() == ["Emma", "Other"]
        assert (desk.send(), desk.times()) == ([], [])
