"""Finding notices: the lists, their search, and the home page."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.support import notices as wire
from tests.support.api import new_id
from tests.support.forms import parse

ADMIN = "/admin/notices"


def rows(client, url, **query):
    return client.get(url, query).context["cl"].result_list


def tiles(client):
    return {tile.title: tile for tile in client.get("/admin/").context["tiles"] if tile.title.startswith("Notices")}


def test_a_patron_is_named_and_found_also_through_the_loan(desk, admin_client):
    patron = desk.recipient(barcode="2900", personal={"lastName": "Brontë", "email": "b@example.org"})
    desk.notice(recipientUserId=None, loanId=desk.context("Villette", userId=patron["id"])["id"])
    desk.notice(recipientUserId=patron["id"], title="Shirley")
    desk.notice(loanId=desk.context(userId=patron["id"])["id"])
    for model in "schedulednotice", "delivery":
        url = f"{ADMIN}/{model}/"
        text = parse(admin_client.get(url)).text
        assert "Brontë (2900) Villette" in text and "Quill, Ada Emma" in text
        found = [len(rows(admin_client, url, q=q)) for q in ("bronte", "2900", patron["id"], "bronte villette")]
        assert found == [2, 2, 2, 1]
        assert "cannot be run" in admin_client.get(url, {"q": "colour==red"}).text
        desk.send()


def test_a_patron_stays_unnamed_for_one_who_may_not_see_patrons(desk, client, make_user):
    desk.notice()
    client.force_login(make_user("notices.view_schedulednotice"))
    assert "Quill" not in client.get(f"{ADMIN}/schedulednotice/").text
    assert rows(client, f"{ADMIN}/schedulednotice/", q="quill") == []


@pytest.mark.parametrize("model", ["schedulednotice", "delivery", "context", "recipient", "template"])
def test_a_list_makes_no_query_for_a_row(desk, admin_client, model):
    counts = []
    for _ in range(2):
        patron = desk.recipient()["id"]
        desk.notice(recipientUserId=None, loanId=desk.context(userId=patron)["id"], **wire.every(1, "Days"))
        desk.notice(recipientUserId=new_id(), templateId=desk.api.create(wire.TEMPLATES, wire.template())["id"])
        desk.send()
        with CaptureQueriesContext(connection) as queries:
            assert rows(admin_client, f"{ADMIN}/{model}/")
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_each_figure_at_home_leads_to_its_rows(desk, clock, admin_client):
    clock.set("2031-02-11T23:30-05:00")
    desk.notice(), desk.notice(format="Print"), desk.notice(loanId=desk.context(closed=True)["id"])
    desk.send()
    clock.advance(hours=2)
    desk.smtp.rcpt_replies["busy@example.org"] = "450 Later"
    desk.notice(), desk.notice(format="SMS"), desk.notice(recipientUserId=desk.recipient("busy@example.org")["id"])
    desk.send(fails=True)
    desk.notice(), desk.notice(), desk.notice("2032-01-01T00:00Z"), desk.notice(sendInRealTime=False)
    notices, sent = tiles(admin_client).values()
    shown = [(item.value, item.url) for item in notices.figures] + [(bar.text, bar.url) for bar in sent.bars]
    assert [int(value) for value, _ in shown] == [2, 1, 1, 1, 1, 2, 0, 0, 0, 0, 0]
    assert all(len(rows(admin_client, url)) == int(value) for value, url in shown)
    assert "Automatic sending is off" in notices.remark and "SMS is not set up" in notices.remark
    badges = parse(admin_client.get(f"{ADMIN}/schedulednotice/")).find(having="field-state")
    assert sorted(cell.text.split()[0] for cell in badges) == ["Due", "Due", "Held", "Retrying", "Scheduled", "Tonight"]


def test_the_home_page_keeps_within_permissions_and_names_first_steps(client, make_user):
    for grant, titles, steps in ("finance", [], 0), ("notices.view_delivery", ["Notices sent"], 0):
        client.force_login(make_user(grant))
        assert list(tiles(client)) == titles
        assert sum(ADMIN in step.url for step in client.get("/admin/").context["steps"]) == steps
    client.force_login(make_user("circulation"))
    steps = [step for step in client.get("/admin/").context["steps"] if ADMIN in step.url]
    assert [client.get(step.url).status_code for step in steps] == [200] * 3
