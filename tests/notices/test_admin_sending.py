"""Send now and Postpone."""

from datetime import timedelta

import pytest
from procrastinate.contrib.django.models import ProcrastinateJob

from core.values import dates
from notices import tasks
from notices.sending import by_hand
from tests.support import notices as wire

LIST = "/admin/notices/schedulednotice/"
NEXT_WEEK = "2031-02-19T09:00-05:00"


@pytest.fixture
def staff(client, make_user):
    client.force_login(make_user("circulation", username="desk"))
    return client


def act(client, action, *notices, **values):
    selection = {"action": action, "_selected_action": [notice["id"] for notice in notices]}
    return client.post(LIST, selection | {"_confirm": ""} | values, follow=True).text


def arrived(desk):
    return sorted(map(wire.text, desk.smtp.messages))


def test_it_sends_just_the_selected_notices_however_early_or_late(desk, clock, staff):
    overnight = [desk.notice(title=title, sendInRealTime=False) for title in "AB"]
    late, early = desk.notice(clock.ago(days=30), "Late"), desk.notice(NEXT_WEEK, "Early")
    desk.notice(clock.ago(days=1), sendInRealTime=False), desk.notice(loanId=early["loanId"])
    assert "Sent 4 in 3 messages." in act(staff, "send_now", *overnight, late, early)
    assert (arrived(desk), len(desk.times())) == (["A;B", "Early", "Late"], 2)
    assert {delivery["reason"] for delivery in desk.deliveries()} == {"Sent at once by desk"}


def test_a_recurring_notice_keeps_its_rhythm_and_a_second_click_sends_nothing(desk, staff):
    url = f"{LIST}{desk.notice(NEXT_WEEK, **wire.every(1, 'Weeks'))['id']}/do/send_now/"
    answer = {"_confirm": "", "asked": staff.post(url).context["form"]["asked"].value()}
    assert arrived(desk) == []
    assert "Sent 1 in 1 message." in staff.post(url, answer, follow=True).text
    assert "1 left alone" in staff.post(url, answer, follow=True).text
    assert (arrived(desk), desk.times()) == (["Emma"], [dates.parse("2031-02-26T09:00-05:00")])


def test_it_tells_why_a_notice_did_not_go_and_tries_a_held_one_again(desk, staff):
    desk.smtp.rcpt_replies["ada@example.org"] = "550 No such user"
    refused, ended = desk.notice(), desk.notice(loanId=desk.context(closed=True)["id"])
    said = act(staff, "send_now", refused, ended)
    assert "1 ended unsent" in said and "1 held." in said and "No such user" in said
    desk.smtp.rcpt_replies.clear()
    assert "Sent 1 in" in act(staff, "send_now", refused)


@pytest.mark.parametrize("limit", [("MOST_IN_A_REQUEST", 1), ("REQUEST_TURN", timedelta(0))])
def test_the_worker_sends_what_is_too_much_for_a_request_and_only_once(desk, staff, monkeypatch, limit):
    monkeypatch.setattr(by_hand, *limit)
    said = act(staff, "send_now", *(desk.notice(NEXT_WEEK, title, **wire.every(1, "Days")) for title in "AB"))
    assert "2 left to the worker" in said and "so they wait" in said and arrived(desk) == []
    for _ in range(2):
        tasks.send_now(**ProcrastinateJob.objects.get(task_name="notices.send_now").args)
        assert arrived(desk) == ["A", "B"]


def test_it_refuses_too_large_a_selection(desk, staff, monkeypatch):
    monkeypatch.setattr(by_hand, "MOST_AT_ONCE", 1)
    assert "Select at most 1" in act(staff, "send_now", desk.notice(), desk.notice())
    assert arrived(desk) == []


def test_postponing_by_days_keeps_the_time_on_the_clock_and_ends_a_hold(desk, staff):
    notices = desk.notice("2031-01-01T08:00-05:00"), desk.notice("2031-03-08T09:00-05:00")
    desk.send()
    assert "Postponed 2." in act(staff, "postpone", *notices, days=2)
    assert desk.times() == [dates.parse("2031-02-14T08:00-05:00"), dates.parse("2031-03-10T09:00-04:00")]
    assert desk.holds() == []


def test_postponing_to_a_time_brings_nothing_forward(desk, staff):
    notices = desk.notice(), desk.notice(NEXT_WEEK)
    assert "Give either" in act(staff, "postpone", *notices)
    assert "This time has passed" in act(staff, "postpone", *notices, until="2031-02-12T08:00")
    said = act(staff, "postpone", *notices, until="2031-02-13T08:00")
    assert "Postponed 1. Left 1" in said
    assert desk.times() == [dates.parse("2031-02-13T08:00-05:00"), dates.parse(NEXT_WEEK)]


def test_it_acts_on_all_that_a_search_finds(desk, staff):
    first, _, _ = desk.notice(title="Emma"), desk.notice(title="Emma"), desk.notice(title="Other")
    everything = {"_selected_action": first["id"], "select_across": 1, "_confirm": "", "days": 1}
    for action in "postpone", "send_now":
        staff.post(f"{LIST}?q=quill+emma", everything | {"action": action})
    assert (arrived(desk), len(desk.times())) == (["Emma"] * 2, 1)


def test_a_reader_may_press_none_of_the_buttons(desk, client, make_user):
    client.force_login(make_user("read-only"))
    notice = desk.notice()
    for button in "send_now", "postpone", "release", "drop":
        assert client.post(f"{LIST}{notice['id']}/do/{button}/", {"_confirm": "", "days": 1}).status_code == 403
        act(client, button, notice, days=1)
    assert (arrived(desk), desk.times()) == ([], [dates.parse(notice["nextRunTime"])])
