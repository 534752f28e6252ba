from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.models import Token
from core.admin import once
from core.admin.references import admin_url
from core.models import Submission
from finance.models import Fund, Ledger
from tests.support.forms import Form, errors, open_form, parse


def told(client, response):
    return [str(message) for message in client.get(response["Location"]).context["messages"]]


def test_a_repeat_does_nothing_and_shows_the_first_result(admin_client):
    form = open_form(admin_client, admin_url(Ledger, "add"))
    first = form.press("Save", name="Main", code="M")
    said = told(admin_client, first)
    for button in "Save", "Save and add another":
        again = form.press(button, name="Main", code="M")
        assert (again["Location"], told(admin_client, again)) == (first["Location"], said)
    assert (Ledger.objects.count(), len(said)) == (1, 1)


def test_a_message_that_is_still_waiting_is_not_doubled(admin_client):
    form = open_form(admin_client, admin_url(Ledger, "add"))
    form.submit(name="Main", code="M")
    assert len(told(admin_client, form.submit(name="Main", code="M"))) == 1


def test_other_input_or_a_fresh_form_acts_again_and_a_refused_one_can_be_repeated(admin_client):
    form = open_form(admin_client, admin_url(Ledger, "add"))
    assert errors(form.submit(name="Main")) == errors(form.submit(name="Main")) != []
    form.submit(name="Main", code="M"), form.submit(name="Law", code="L")
    open_form(admin_client, admin_url(Ledger, "add")).submit(name="Main", code="M")
    assert Ledger.objects.count() == 3


def test_an_import_acts_once(admin_client):
    file = SimpleUploadedFile("funds.csv", b"name,code\nMaps,M\nArt,A\n")
    form = Form(admin_client.post(admin_url(Fund, "import_file"), {"staged": "", "file": file}))
    assert [told(admin_client, form.press("Import")) for _ in range(2)] == [
        ["Imported funds.csv: 2 created, 0 updated, 0 unchanged, 0 invalid."]
    ] * 2
    assert Fund.objects.count() == 2


def test_a_new_token_is_made_once_shown_again_and_not_stored_readably(admin_client):
    form = open_form(admin_client, admin_url(Token, "add"))
    first, again = (parse(form.submit(name="Feed")).find("code")[0].text for _ in range(2))
    assert (first, Token.objects.count()) == (again, 1)
    assert first.encode() not in bytes(Submission.objects.get().result)


def test_a_form_whose_first_request_never_ended_is_not_run_again(admin_client, monkeypatch):
    form = open_form(admin_client, admin_url(Ledger, "add"))
    form.submit(name="Main", code="M")
    Submission.objects.update(result=None)
    monkeypatch.setattr(once, "WAIT_SECONDS", 0)
    again = form.submit(name="Main", code="M")
    assert (again.status_code, "sent already" in again.text, Ledger.objects.count()) == (409, True, 1)


def test_a_form_that_failed_can_be_sent_again_and_the_failure_is_a_page_with_the_request_id(admin_client, monkeypatch):
    form = open_form(admin_client, admin_url(Ledger, "add"))
    admin_client.raise_request_exception, admin_client.defaults["octavo.request_id"] = False, "0123abcd"
    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "save", lambda *args, **kwargs: 1 / 0)
        failed = form.submit(name="Main", code="M")
    assert (failed.status_code, parse(failed).find("code")[0].text) == (500, "0123abcd")
    assert errors(form.submit(name="Main", code="M")) == []
    assert Ledger.objects.count() == 1
