"""Chromium confirms what `tests.support.forms` assumes, and runs the scripts of the forms."""

import pytest
from django.db import connections
from playwright.sync_api import expect

from tests.browser.chromium import chromium
from tests.core.admin.pages import make, page_of
from tests.core.admin.test_saving import changed, state
from tests.support.api import new_id
from tests.support.records import NASTY

ORIGIN = "http://localhost"


@pytest.fixture
def page(admin_client, monkeypatch):
    """The test client answers each request, so none leaves the browser and all share the test's transaction."""
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright keeps an event loop in this thread
    shared, faults = connections["default"], []

    def answer(route):
        request, connections["default"] = route.request, shared
        if not request.url.startswith(f"{ORIGIN}/"):
            faults.append(request.url)
            return route.abort()
        sent = request.post_data_buffer or b"", request.headers.get("content-type", "")
        response = admin_client.generic(request.method, request.url.removeprefix(ORIGIN), *sent)
        if response.status_code == 302:
            return route.fulfill(content_type="text/html", body="<h1>Saved</h1>")
        return route.fulfill(status=response.status_code, headers=dict(response.headers), body=response.getvalue())

    with chromium() as browser:
        connections["default"] = shared
        page = browser.new_context(base_url=ORIGIN).new_page()
        page.route("**/*", answer)
        page.on("pageerror", lambda error: faults.append(error.message))
        yield page
    assert faults == []


def save(page):
    page.click("[name=_save]")
    expect(page.get_by_role("heading", name="Saved")).to_be_visible()


def test_awkward_records_are_saved_unchanged(page):
    text, unknown = "\n" + "".join(NASTY), new_id()
    for record in [
        make("ledgers", name="\r", code="", description=text, period_end="0001-01-01", fiscal_years=[unknown] * 2),
        make("export-history", jobName=" \x85\t ", exportDate="2031-11-02T06:30:00.123Z", exportedPoLineIds=NASTY),
    ]:
        before = state(record)
        page.goto(page_of(record))
        save(page)
        assert state(record) == before


def test_lists_and_choosers_can_be_edited(page):
    tags, unknown = [new_id(), new_id(), new_id()], new_id()
    giver, ledger = make("funds", name="Ångström"), make("ledgers", name="Endowments")
    fund = make("funds", tags=tags[:2])
    before = state(fund)
    page.goto(page_of(fund))
    for name, typed, offered in [
        ("ledger", "endow", "Endowments"),
        ("allocation_from", "angstrom", "Ångström"),
        ("allocation_to", unknown, "Not in Octavo"),
    ]:
        page.click(f".field-{name} .select2-selection")
        page.locator(".select2-container--open .select2-search__field").last.press_sequentially(typed)
        page.get_by_role("option", name=offered).and_(page.locator(".select2-results__option")).click()
    page.get_by_text("From other systems").click()
    page.get_by_role("button", name="Remove from Tags").first.click()
    page.get_by_role("button", name="Add to Tags").click()
    page.keyboard.insert_text(tags[2])
    save(page)
    assert changed(before, fund) == {"ledger", "allocation_from", "allocation_to", "tags"}
    fund.refresh_from_db()
    assert (fund.ledger, fund.allocation_from) == (ledger, [giver.pk])
    assert list(map(str, fund.allocation_to + fund.tags)) == [unknown, *tags[1:]]
