import uuid

import pytest
from django.core.management import call_command

from core.values import dates
from notices.admin.templates import STARTERS
from notices.models import Context, Recipient, ScheduledNotice, Template
from tests.notices.test_printing import MEDDLING, in_browser
from tests.notices.test_rendering import template

LIST = "/admin/notices/template/"


def stored(body, **more):
    record = template(body, **more)
    record.save()
    return record


def preview(client, record, **query):
    return client.get(f"{LIST}{record.pk}/do/preview/", query)


@pytest.fixture
def notice(db):
    patron = Recipient.objects.create(first_name="Zelda")
    loan = Context.objects.create(user_id=patron.pk, item={"title": "Walden"})
    wording = stored("{{user.firstName}} has {{item.title}} {{item.callNumber}}")
    return ScheduledNotice.objects.create(
        loan_id=loan.pk, template_id=wording.pk, next_run_time=dates.now(), timing="After", format="Email"
    )


def test_it_lists_the_tokens_that_came_out_empty(admin_client):
    page = preview(admin_client, stored("{{item.title}}{{#loans}}{{item.titel}}{{/loans}}", header="{{usr.name}}"))
    assert "came out empty: item.titel, usr.name<" in page.text


def test_it_fills_in_a_real_notice(admin_client, notice):
    page = preview(admin_client, Template.objects.get(), notice=notice.pk)
    assert "Zelda has Walden" in page.text
    assert "came out empty: item.callNumber<" in page.text
    assert "Select a valid choice" in preview(admin_client, Template.objects.get(), notice=uuid.uuid4()).text


def test_it_shows_no_patron_to_staff_who_may_only_see_templates(client, make_user, notice):
    client.force_login(make_user("notices.view_template"))
    page = preview(client, Template.objects.get(), notice=notice.pk)
    assert "Sample has Middlemarch" in page.text
    assert "Zelda" not in page.text and "Walden" not in page.text


def test_it_shows_why_a_template_cannot_be_used(admin_client):
    assert "sections do not pair up" in preview(admin_client, stored("{{#loans}}")).text


def test_it_runs_no_script_and_loads_nothing_from_other_hosts(admin_client):
    response = preview(admin_client, stored('"></iframe><h1>Hello</h1>{{item.barcodeImage}}' + MEDDLING))
    with in_browser(response) as (page, elsewhere):
        frame = page.frame_locator("iframe[title='The message']")
        assert frame.locator("h1").inner_text() == "Hello"
        assert frame.locator("img").first.evaluate("image => [image.naturalWidth > 0, origin]") == [True, "null"]
        assert frame.get_by_text("ran", exact=True).count() == 0
        assert elsewhere == []


def test_it_adds_the_starter_templates_and_keeps_changes_to_them(admin_client):
    admin_client.post(f"{LIST}do/add_starters/")
    assert Template.objects.count() == 5
    for starter in Template.objects.all():
        assert "Every token has a value" in preview(admin_client, starter).text
    Template.objects.filter(name="Fine").delete()
    Template.objects.filter(name="Overdue").update(name="Ours")
    assert "Added: Fine." in admin_client.post(f"{LIST}do/add_starters/", follow=True).text
    assert Template.objects.filter(name="Ours").exists()


def test_the_starter_templates_load_from_their_file(db, capsys):
    call_command("load", "templates", str(STARTERS))
    assert "5 created" in capsys.readouterr().out
