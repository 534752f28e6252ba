"""One running Octavo with the demo's data, and a fresh browser tab for each test."""

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import chromium
from tests.browser.staff import Staff
from tests.support.installation import Installation
from tests.support.smtp import SmtpServer

PATIENCE_MS = 30_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    """No wider than a module: while Playwright's event loop runs, Django refuses queries in this thread."""
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def mail():
    with SmtpServer() as server:
        yield server


@pytest.fixture(scope="module")
def library(browser, mail, tmp_path_factory):
    """It asks for the browser so that nothing is started when there is none."""
    folder = tmp_path_factory.mktemp("library")
    with Installation(folder, OCTAVO_EMAIL_URL=mail.url, OCTAVO_UPLOAD_HOSTS="127.0.0.1") as library:
        library.serve("--workers", 1)
        library.manage("shell", "-c", f"from ops import demo; demo.fill({library.password!r})")
        yield library


@pytest.fixture(scope="module")
def api(library):
    """For what other systems send, and to see what was stored."""
    return library.client()


@pytest.fixture(scope="module")
def window(browser, library):
    """Shared, so that styles and scripts come from its cache."""
    with browser.new_context(base_url=library.url, viewport={"width": 1400, "height": 1000}) as context:
        context.set_default_timeout(PATIENCE_MS)
        yield context


@pytest.fixture
def staff(window, library):
    """The test fails on a console error, or on a request to another host."""
    with window.new_page() as page:
        staff = Staff(page, library.password)
        faults = staff.faults
        page.on("request", lambda sent: sent.url.startswith(f"{library.url}/") or faults.append(sent.url))
        page.on("console", lambda line: line.type == "error" and faults.append(f"{line.text} {line.location['url']}"))
        page.on("pageerror", lambda error: faults.append(error.message))
        yield staff
    assert faults == []
