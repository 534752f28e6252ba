"""What a member of staff does with the admin, by the words that they see."""

import re

from playwright.sync_api import expect


def _named(label):
    """An icon's name may come before or after a label, and so may the star of a required field."""
    return re.compile(rf"^\s*([a-z_]+\s+)?{re.escape(label)}\s*(\*|[a-z_]+)?\s*$")


class Staff:
    def __init__(self, page, password):
        self.page, self.password = page, password
        self.main = page.locator("#main")
        self.rows = page.locator("#result_list tbody tr")
        #: Console errors, and requests to other hosts.
        self.faults = []

    def sign_in(self, username):
        """The demo names a user after each group."""
        self.page.context.clear_cookies()
        self.page.goto("/")
        self.fill({"Username": username, "Password": self.password})
        self.press("Log in")

    def link(self, label):
        return self.page.get_by_role("link", name=_named(label))

    def button(self, label):
        return self.page.get_by_role("button", name=_named(label))

    def go_by(self, element):
        with self.page.expect_navigation():
            element.click()

    def follow(self, label):
        self.go_by(self.link(label).first)

    def press(self, label):
        self.go_by(self.button(label))

    def open(self, text):
        """Open the one row of the list that has this text."""
        self.go_by(self.rows.filter(has_text=text).get_by_role("link").first)

    def field(self, label):
        return self.page.get_by_label(_named(label)).and_(self.page.locator("input, textarea")).filter(visible=True)

    def fill(self, values):
        for label, value in values.items():
            self.field(label).fill(str(value))

    def choose(self, label, name):
        """Pick a record in a field that searches as one types."""
        field = self.main.locator(".field-line").filter(has=self.page.get_by_text(_named(label)))
        field.get_by_role("combobox").click()
        self.page.get_by_role("searchbox").last.press_sequentially(name)
        self.page.get_by_role("listbox").get_by_role("option", name=name).click()

    def search(self, text):
        box = self.main.get_by_role("search").get_by_role("textbox")
        box.fill(text)
        with self.page.expect_navigation():
            box.press("Enter")

    def download(self, label):
        with self.page.expect_download() as started:
            self.button(label).click()
        return started.value

    def sees(self, text):
        expect(self.main).to_contain_text(text, use_inner_text=True)

    def is_refused(self, url):
        assert self.page.goto(url).status == 403
        # Chromium reports the refusal as a console error.
        self.faults[:] = [fault for fault in self.faults if not ("status of 403" in fault and fault.endswith(url))]
