"""What cannot go is kept with its reason, blocks nothing, and goes when it can."""

import pytest
from django.test import Client

from core.values import dates
from notices.sending import cases
from tests.support import notices as wire
from tests.support.api import new_id

LIST = "/admin/notices/schedulednotice/"
GONE = "gone@example.org"


@pytest.fixture
def staff(make_user):
    client = Client()
    client.force_login(make_user("circulation", username="desk"))
    return client


def press(client, notice, button):
    return client.post(f"{LIST}{notice['id']}/do/{button}/", {"_confirm": ""}, follow=True)


@pytest.mark.parametrize("through", ["API", "load"])
@pytest.mark.parametrize(
    ("key", "path", "make", "reason"),
    [
        ("templateId", wire.TEMPLATES, wire.template, "The template is missing"),
        ("recipientUserId", wire.RECIPIENTS, wire.recipient, "The recipient is missing"),
        ("loanId", wire.CONTEXTS, wire.context, "The context of its loan, request or fee is missing"),
    ],
)
def test_a_notice_goes_by_itself_once_what_it_lacked_arrives(desk, staff, through, key, path, make, reason):
    record = make()
    held = desk.notice(**{key: record["id"]})
    desk.notice(title="Other")
    assert desk.send() == ["Other"]
    assert (desk.send(), desk.api.find(wire.NOTICES)) == ([], [held])
    assert reason in staff.get(f"{LIST}?state=held").text
    assert reason in staff.get(f"{LIST}{held['id']}/change/").text
    if through == "API":
        desk.api.create(path, record)
    else:
        desk.load(path.rpartition("/")[2], record | {"metadata": {"createdDate": "2020-01-01"}})
    assert (desk.send(), desk.holds()) == (["Emma"], [])


def test_a_notice_goes_once_a_load_brings_the_address(desk):
    patron = desk.recipient(None)
    desk.notice(recipientUserId=None, loanId=desk.context(userId=patron["id"])["id"])
    assert (desk.send(), desk.holds()) == ([], ["held"])
    desk.load("recipients", wire.recipient(id=patron["id"]))
    assert desk.send() == ["Emma"]


def test_a_notice_goes_once_it_or_its_broken_template_is_mended(desk):
    broken = desk.api.create(wire.TEMPLATES, wire.template(body="{{#loans}}{{/item}}"))
    first, _ = desk.notice(title="First", templateId=broken["id"]), desk.notice(templateId=broken["id"])
    assert (desk.send(), desk.holds()) == ([], ["held", "held"])
    desk.put(wire.NOTICES, first, noticeConfig=first["noticeConfig"] | {"templateId": desk.template["id"]})
    assert desk.send() == ["First"]
    desk.put(wire.TEMPLATES, wire.template(id=broken["id"]))
    assert desk.send() == ["Emma"]


def test_a_notice_goes_once_its_channel_is_set_up(desk, settings):
    settings.EMAIL_CONFIGURED = False
    desk.notice()
    assert (desk.send(), desk.holds()) == ([], ["channel"])
    assert "OCTAVO_EMAIL_URL" in desk.said
    settings.EMAIL_CONFIGURED = True
    assert desk.send() == ["Emma"]


def test_a_server_that_is_down_is_tried_at_ever_longer_pauses(desk, clock):
    desk.notice()
    desk.notice(format="Print")
    desk.smtp.stop()
    for pause in 30, 60, 120, 240, 480, 960, 1920, 3600, 3600:
        desk.send(fails=True)
        clock.advance(seconds=pause - 1)
        desk.send()
        clock.advance(seconds=1)
    assert (desk.outcomes(), desk.holds()) == (["Sent"], ["retrying"])
    desk.smtp.start()
    assert (desk.send(), desk.holds(), desk.times()) == (["Emma"], [], [])


@pytest.mark.parametrize("stage", ["rcpt_replies", "data_replies"])
def test_a_4xx_is_tried_again_with_the_whole_message(desk, clock, stage):
    getattr(desk.smtp, stage)["ada@example.org"] = "452 Mailbox full"
    for title in "AB":
        desk.notice(clock.ago(days=1), title, sendInRealTime=False)
    desk.notice(title="Other", recipientUserId=desk.recipient("other@example.org")["id"])
    assert desk.send(fails=True) == ["Other"]
    assert "Mailbox full" in desk.said
    getattr(desk.smtp, stage).clear()
    assert desk.send() == []
    clock.advance(seconds=30)
    assert (desk.send(), desk.outcomes()) == (["A;B"], ["Sent"] * 3)


@pytest.mark.parametrize(("stage", "way"), [("rcpt_replies", "admin"), ("data_replies", "command")])
def test_a_5xx_is_held_until_somebody_tries_again(desk, clock, staff, stage, way):
    getattr(desk.smtp, stage)[GONE] = "550 No <such> user\0"
    refused = desk.notice(recipientUserId=desk.recipient(GONE)["id"])
    desk.notice(title="Other")
    assert (desk.send(), desk.outcomes()) == (["Other"], ["Sent"])
    assert "No &lt;such&gt; user" in staff.get(f"{LIST}?state=held").text
    getattr(desk.smtp, stage).clear()
    clock.advance(days=1)
    assert desk.send() == []
    if way == "admin":
        press(staff, refused, "release")
    assert desk.send(*["--retry"] * (way == "command")) == ["Emma"]


def test_staff_release_or_drop_what_is_too_late(desk, clock, staff):
    released, dropped = desk.notice(clock.ago(days=7, minutes=1), "Released"), desk.notice(clock.ago(days=9))
    desk.notice(clock.ago(days=7, minutes=-1), "In time")
    assert desk.send() + desk.send("--retry") == ["In time"]
    assert staff.get(f"{LIST}?state=late").text.count("More than 7 days late") == 2
    assert "Released 1." in press(staff, released, "release").text
    assert "Dropped 1." in press(staff, dropped, "drop").text
    assert (desk.send(), desk.times()) == (["Released"], [])
    assert desk.outcomes() == ["Dropped", "Sent", "Sent"]
    assert "Dropped by desk" in staff.get("/admin/notices/delivery/").text


def test_dropping_a_selection_spares_what_is_not_held_and_the_next_run(desk, clock, staff):
    late = desk.notice("2031-01-01T09:00-05:00", **wire.every(1, "Months"))
    future = desk.notice("2031-04-01T09:00Z")
    desk.send()
    selection = {"action": "drop", "_selected_action": [late["id"], future["id"]], "_confirm": ""}
    assert "Dropped 1." in staff.post(LIST, selection, follow=True).text
    assert desk.times() == [dates.parse("2031-03-01T09:00-05:00"), dates.parse("2031-04-01T09:00Z")]


def test_releasing_and_dropping_need_their_permission(desk, clock, make_user, client):
    late = desk.notice(clock.ago(days=9))
    desk.send()
    client.force_login(make_user("read-only", "notices.change_schedulednotice"))
    assert [press(client, late, button).status_code for button in ("release", "drop")] == [403, 403]
    assert desk.holds() == ["late"]


def test_a_late_notice_is_settled_by_a_new_time_a_closed_loan_or_a_longer_limit(desk, clock, settings):
    loan = desk.context()
    moved = desk.notice(clock.ago(days=9), "Moved")
    desk.notice(clock.ago(days=9), loanId=loan["id"]), desk.notice(clock.ago(days=9))
    assert desk.send() == []
    desk.put(wire.NOTICES, moved, nextRunTime=dates.emit(clock()))
    desk.put(wire.CONTEXTS, loan, closed=True)
    assert (desk.send(), desk.outcomes(), desk.holds()) == (["Moved"], ["Ended", "Sent"], ["late"])
    settings.NOTICE_LATE_DAYS = 10
    assert desk.send() == ["Emma"]


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
def test_the_many_held_notices_of_one_patron_are_read_once(desk, clock, monkeypatch, flags):
    same = {"recipientUserId": desk.patron["id"], "templateId": new_id(), "sendInRealTime": False}
    desk.load("scheduled-notices", *(wire.notice(clock.ago(days=1), **same) for _ in range(50)))
    read, seen = cases.read, []
    monkeypatch.setattr(cases, "read", lambda *args, **kwargs: seen.extend(found := read(*args, **kwargs)) or found)
    desk.send(*flags)
    assert "50: The template is missing" in desk.said
    assert len(seen) == 50
