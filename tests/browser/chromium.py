"""The system's Chromium, for every test that needs a browser."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

NAMES = "chromium", "chromium-browser", "google-chrome"
# The rule blocks every other host, by name or by address. Playwright's routes would also switch the cache off.
FLAGS = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    """Without one the test is skipped, but in CI it fails. Playwright runs only one of these at a time in a thread."""
    if not (path := next(filter(None, map(shutil.which, NAMES)), None)):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"This test needs a browser, and none of {', '.join(NAMES)} is on PATH. Install Chromium.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)
