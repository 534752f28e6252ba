"""When notices go, together or alone, what ends them, and when they come again. The library is in New York."""

import pytest

from core.values.dates import parse
from tests.support import notices as wire
from tests.support.api import new_id
from tests.support.notices import every

CLOSED, OPEN = {"closed": True}, {}
RETURNED, REPLACED = (f"Aged to lost & item {what} - fine adjusted" for what in ("returned", "replaced"))
REMINDER, TITLE_LEVEL = "Due date - with reminder fee", "Title level request expiration"
FINES = ["Overdue fine returned", "Overdue fine renewed", "Aged to lost - fine charged"]


def item(status):
    return {"itemStatus": status}


def request(status):
    return {"requestStatus": status}


def loan(**tokens):
    return {"tokens": {"loan": tokens}}


TABLE = [
    ("Due date", "After", loan(dueDate="2031-02-01T12:00Z"), "Sent"),
    ("Due date", "After", CLOSED, "Ended"),
    *(("Due date", "After", item(each), "Ended") for each in ("Declared lost", "Aged to lost", "Claimed returned")),
    ("Due date", "Before", loan(dueDate="2031-02-12T16:59Z"), "Ended"),
    ("Due date", "Before", loan(dueDate="2031-02-12T17:01Z"), "Sent"),
    ("Due date", "Before", loan(dueDate="2031-02-12"), "Sent"),
    ("Due date", "Before", loan(dueDate=["soon"]), "Sent"),
    ("Aged to lost", "Upon At", item("Aged to lost"), "Sent"),
    ("Aged to lost", "Upon At", CLOSED, "Ended"),
    ("Aged to lost", "After", loan(action="renewedThroughOverride"), "Ended"),
    *((event, "After", item("Declared lost"), "Ended") for event in ("Aged to lost", REMINDER)),
    *((event, "After", item("Claimed returned"), "Ended") for event in ("Aged to lost", REMINDER)),
    (REMINDER, "After", item("Aged to lost"), "Sent"),
    (REMINDER, "After", CLOSED, "Ended"),
    ("Hold expiration", "Before", request("Open - Awaiting pickup"), "Sent"),
    ("Hold expiration", "Before", request("Closed - Pickup expired"), "Ended"),
    ("Hold expiration", "Before", CLOSED, "Ended"),
    ("Hold expiration", "Upon At", request("Closed - Pickup expired") | CLOSED, "Sent"),
    ("Hold expiration", "Upon At", request("Open - Awaiting pickup"), "waiting"),
    ("Hold expiration", "Upon At", request("Open - Not yet filled"), "Ended"),
    ("Hold expiration", "Upon At", request("Closed - Filled"), "Ended"),
    ("Hold expiration", "Upon At", request("Closed - Cancelled"), "Ended"),
    ("Hold expiration", "Upon At", CLOSED, "Ended"),
    ("Request expiration", "Before", request("Open - Not yet filled"), "Sent"),
    *((event, "Upon At", OPEN, "waiting") for event in ("Request expiration", TITLE_LEVEL)),
    *((event, "Upon At", request("Closed - Unfilled"), "Sent") for event in ("Request expiration", TITLE_LEVEL)),
    *((event, "Upon At", request("Closed - Filled"), "Ended") for event in ("Request expiration", TITLE_LEVEL)),
    *((event, "After", OPEN, "Sent") for event in FINES),
    *((event, "After", CLOSED, "Ended") for event in FINES),
    *((event, "Upon At", CLOSED, "Sent") for event in (RETURNED, REPLACED)),
    (None, "Before", item("Declared lost") | loan(dueDate="2031-02-01"), "Sent"),
    (None, "After", CLOSED, "Ended"),
]


@pytest.mark.parametrize(("event", "timing", "state", "outcome"), TABLE, ids=str)
def test_the_event_and_the_context_decide(desk, event, timing, state, outcome):
    about = "requestId" if "expiration" in str(event) else "feeFineActionId" if "fine" in str(event) else "loanId"
    notice = desk.notice(triggeringEvent=event, timing=timing, **{about: desk.context(**state)["id"]})
    assert desk.send() == (["Emma"] if outcome == "Sent" else [])
    assert desk.outcomes() + desk.holds() == [outcome]
    assert desk.api.find(wire.NOTICES) == ([notice] if outcome == "waiting" else [])


@pytest.mark.parametrize(("status", "told"), [("Closed - Filled", []), ("Closed - Pickup expired", ["Emma"])])
def test_only_a_patron_who_did_not_collect_a_hold_is_told_that_it_expired(desk, status, told):
    hold = desk.context(**request("Open - Awaiting pickup"))
    desk.notice(triggeringEvent="Hold expiration", timing="Upon At", requestId=hold["id"])
    assert desk.send() == []
    desk.put(wire.CONTEXTS, hold, requestStatus=status)
    assert (desk.send(), desk.times()) == (told, [])


def test_a_notice_about_nothing_needs_no_context_and_an_inactive_patron_is_told(desk):
    desk.notice(loanId=None, recipientUserId=desk.recipient("left@example.org", active=False)["id"])
    desk.send()
    assert [message.rcpt_tos for message in desk.smtp.messages] == [["left@example.org"]]


def test_the_context_names_the_patron_only_if_the_notice_does_not(desk):
    borrower = desk.recipient("borrower@example.org")["id"]
    desk.notice(loanId=desk.context(userId=borrower)["id"], recipientUserId=None)
    desk.notice(loanId=desk.context(userId=borrower)["id"])
    desk.send()
    assert [each["address"] for each in desk.deliveries()] == ["borrower@example.org", "ada@example.org"]


def test_real_time_notices_go_when_due_and_one_by_one(desk, clock):
    desk.notice("2031-02-12T12:01-05:00", sendInRealTime=True)
    desk.notice("2031-02-12T12:01-05:00")
    assert desk.send() == []
    clock.advance(minutes=1)
    assert (desk.send(), desk.times()) == (["Emma", "Emma"], [])


def test_overnight_notices_go_together_after_local_midnight(desk, clock):
    desk.notice("2031-02-12T00:00-05:00", "Emma", sendInRealTime=False)
    named_by_context = desk.context("Ulysses", userId=desk.patron["id"])["id"]
    desk.notice("2031-02-12T23:59-05:00", loanId=named_by_context, recipientUserId=None, sendInRealTime=False)
    desk.notice("2031-02-13T00:00-05:00", "Tomorrow's", sendInRealTime=False)
    clock.set("2031-02-12T23:59:50-05:00")
    assert desk.send() == []
    clock.advance(seconds=10)
    assert desk.send() == ["Emma;Ulysses"]
    assert len({delivery["messageId"] for delivery in desk.deliveries()}) == 1
    assert desk.times() == [parse("2031-02-13T00:00-05:00")]


def test_each_part_of_the_group_key_makes_a_message_of_its_own(desk, clock):
    others = [
        {"recipientUserId": desk.recipient()["id"]},
        {"templateId": desk.api.create(wire.TEMPLATES, wire.template())["id"]},
        {"triggeringEvent": "Aged to lost"},
        {"timing": "Upon At"},
        {"format": "Print"},
    ]
    for changes in {"sessionId": new_id()}, {"sessionId": new_id()}, *others:
        desk.notice(clock.ago(days=1), sendInRealTime=False, **changes)
    assert "Emma;Emma" in desk.send()
    assert desk.said.startswith("7 sent in 6 messages.")


def test_overdue_fines_of_one_check_in_session_share_a_message(desk):
    listing = desk.api.create(wire.TEMPLATES, wire.template(body="{{#feeCharges}}{{item.title}};{{/feeCharges}}"))
    first, second = new_id(), new_id()
    for title, session in ("A", first), ("B", second), ("C", first), ("D", None):
        fee = desk.context(title, {"feeCharge": {"amount": "1.00"}})["id"]
        kind = {"triggeringEvent": FINES[0], "timing": "Upon At", "templateId": listing["id"]}
        desk.notice(feeFineActionId=fee, sessionId=session, **kind)
    assert desk.send() == ["A;C", "B", "D"]


@pytest.mark.parametrize(
    ("due", "period", "now", "following"),
    [
        ("2031-03-08T09:00-05:00", (1, "Days"), "2031-03-08T09:00-05:00", "2031-03-09T09:00-04:00"),
        ("2031-10-30T09:00-04:00", (1, "Weeks"), "2031-10-30T09:00-04:00", "2031-11-06T09:00-05:00"),
        ("2031-11-02T01:30-04:00", (1, "Hours"), "2031-11-02T01:30-04:00", "2031-11-02T01:30-05:00"),
        ("2031-11-01T01:30-04:00", (1, "Days"), "2031-11-02T01:10-05:00", "2031-11-03T01:30-05:00"),
        ("2031-01-31T22:00-05:00", (1, "Months"), "2031-01-31T22:00-05:00", "2031-02-28T22:00-05:00"),
        ("2031-02-28T22:00-05:00", (1, "Months"), "2031-02-28T22:00-05:00", "2031-03-28T22:00-04:00"),
        ("2031-03-05T09:00-05:00", (2, "Days"), "2031-03-11T12:00-04:00", "2031-03-13T09:00-04:00"),
        ("2031-02-06T09:00-05:00", (5, "Minutes"), "2031-02-12T12:01-05:00", "2031-02-12T12:05-05:00"),
        ("2031-02-12T09:00-05:00", (0, "Days"), "2031-02-12T09:00-05:00", None),
        ("2031-02-12T09:00-05:00", (2**31 - 1, "Months"), "2031-02-12T09:00-05:00", None),
    ],
)
def test_a_recurring_notice_goes_once_and_moves_on_by_the_local_clock(desk, clock, due, period, now, following):
    desk.notice(due, **every(*period))
    clock.set(now)
    assert desk.send() + desk.send() == ["Emma"]
    assert desk.times() == ([parse(following)] if following else [])


@pytest.mark.parametrize("period", [(1, "Days"), (1, "Hours")])
def test_a_recurring_overnight_notice_goes_once_each_night(desk, clock, period):
    desk.notice(sendInRealTime=False, **every(*period))
    for day in 13, 14, 15:
        clock.set(f"2031-02-{day}T00:01-05:00")
        assert len(desk.send()) == 1
        clock.advance(hours=23)
        assert desk.send() == []


def test_duration_0_does_not_wait_for_midnight(desk):
    desk.notice(sendInRealTime=False, **every(0, "Hours"))
    assert (len(desk.send()), desk.times()) == (1, [])


@pytest.mark.parametrize(
    ("event", "about", "token"),
    [
        ("Due date", "loan", "dueDate"),
        ("Hold expiration", "request", "holdShelfExpirationDate"),
        ("Request expiration", "request", "requestExpirationDate"),
    ],
)
def test_a_recurring_warning_ends_at_its_deadline(desk, clock, event, about, token):
    context = desk.context(tokens={about: {token: "2031-02-13T18:00-05:00"}})
    desk.notice(triggeringEvent=event, timing="Before", **{f"{about}Id": context["id"]}, **every(1, "Days"))
    assert (len(desk.send()), len(desk.times())) == (1, 1)
    clock.advance(days=1)
    assert (len(desk.send()), desk.times()) == (1, [])


def test_a_recurring_notice_ends_with_its_loan(desk):
    desk.notice(loanId=desk.context(closed=True)["id"], **every(1, "Days"))
    assert (desk.send(), desk.times()) == ([], [])
    assert desk.deliveries()[0]["reason"] == "The loan is closed"


@pytest.mark.parametrize("real_time", [True, False])
def test_only_the_latest_overdue_notice_of_a_loan_goes(desk, clock, real_time):
    same = {"loanId": desk.context()["id"], "sendInRealTime": real_time}
    final = desk.api.create(wire.TEMPLATES, wire.template(body="Final"))["id"]
    desk.notice(clock.ago(days=30), timing="Upon At", **same)
    desk.notice("2031-02-07T09:00-05:00", **same, **every(1, "Weeks"))
    desk.notice(clock.ago(days=1), templateId=final, **same)
    desk.notice("2031-02-20T09:00-05:00", **same)
    assert desk.send() == ["Final"]
    assert desk.outcomes() == ["Superseded", "Superseded", "Sent"]
    assert desk.times() == [parse("2031-02-14T09:00-05:00"), parse("2031-02-20T09:00-05:00")]


def test_another_event_format_or_fee_supersedes_nothing(desk):
    fees = [{"triggeringEvent": FINES[2], "feeFineActionId": desk.context()["id"]} for _ in range(2)]
    loan_id = desk.context()["id"]
    for changes in {}, {"triggeringEvent": "Aged to lost"}, {"format": "Print"}, *fees:
        desk.notice(loanId=loan_id, **changes)
    desk.send()
    assert desk.outcomes() == ["Sent"] * 5
