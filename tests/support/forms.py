"""The admin's forms as a browser sends them.

form = open_form(client, "/admin/finance/fund/add/")
page = form.submit(name="Maps", code="M")
assert errors(page) == []
"""

import re
from html.parser import HTMLParser
from urllib.parse import urlencode

VOID = {"br", "hr", "img", "input", "link", "meta"}
# A browser empties a picker whose value is not of its shape.
SHAPES = {
    "date": r"\d{4}-\d\d-\d\d",
    "time": r"\d\d:\d\d(:\d\d(\.\d{1,3})?)?",
    "datetime-local": r"\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,3})?)?",
    "number": r"-?\d+(\.\d+)?([eE][-+]?\d+)?",
}


class Element:
    def __init__(self, tag, attributes=()):
        self.tag, self.children = tag, []
        self.attributes = {name: value or "" for name, value in reversed(attributes)}

    def walk(self):
        for child in self.children:
            if isinstance(child, Element) and child.tag != "template":
                yield child
                yield from child.walk()

    def find(self, tag=None, having=None):
        """The elements below this one with that tag and that class."""
        return [
            element
            for element in self.walk()
            if tag in (None, element.tag) and having in (None, *element.attributes.get("class", "").split())
        ]

    @property
    def content(self):
        return "".join(child if isinstance(child, str) else child.content for child in self.children)

    @property
    def text(self):
        return " ".join(self.content.split())


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("")]

    def handle_starttag(self, tag, attributes):
        self.open[-1].children.append(element := Element(tag, attributes))
        if tag not in VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        if any(element.tag == tag for element in self.open):
            while self.open.pop().tag != tag:
                pass

    def handle_data(self, data):
        self.open[-1].children.append(data)


def parse(response):
    parser = _Parser()
    parser.feed(re.sub("\r\n?", "\n", response.text))
    return parser.open[0]


def errors(response):
    """What a form that came back complains of. Nothing, if it was saved."""
    if response.status_code == 302:
        return []
    assert response.status_code == 200, response.status_code
    page = parse(response)
    found = [*page.find("div", "errornote"), *page.find("ul", "errorlist")]
    found += [item for cell in page.find("td", "errors") for item in cell.find(having="text-red-600")]
    found += [note for note in page.find("p", "o-note") if note.attributes.get("role") == "alert"]
    # A button's own form has its errors below each field.
    found = found or [item for box in page.find("div", "text-red-600") for item in box.find("li")]
    return [element.text for element in found] or ["Not saved, with no reason shown"]


def _values(control):
    attributes, kind = control.attributes, control.attributes.get("type", "text")
    if control.tag == "textarea":
        return [control.content.removeprefix("\n")]
    if control.tag == "select":
        options = control.find("option")
        chosen = [option for option in options if "selected" in option.attributes]
        chosen = chosen if "multiple" in attributes else chosen[-1:] or options[:1]
        return [option.attributes.get("value", option.text) for option in chosen]
    if kind in ("checkbox", "radio"):
        return [attributes.get("value", "on")] if "checked" in attributes else []
    if kind in ("submit", "button", "file"):
        return []
    value = attributes.get("value", "")
    if kind in SHAPES:
        return [value if re.fullmatch(SHAPES[kind], value) else ""]
    return [value if kind == "hidden" else value.replace("\n", "")]


class Form:
    """The record's form on a page, or a confirmation. `values` has a list for each name, `controls` its element."""

    def __init__(self, response):
        assert response.status_code == 200, response.status_code
        self.client, self.url = response.client, response.wsgi_request.get_full_path()
        self.values, self.controls = {}, {}
        page = parse(response)
        (form,) = filter(_is_the_main_one, page.find("form"))
        outside = [each for each in page.find("button") if each.attributes.get("form") == form.attributes.get("id", "")]
        self.buttons = {button.text: button.attributes.get("name") for button in [*form.find("button"), *outside]}
        for control in form.walk():
            name = control.attributes.get("name")
            if control.tag in ("input", "select", "textarea") and name and "disabled" not in control.attributes:
                self.values.setdefault(name, []).extend(_values(control))
                self.controls[name] = control

    def __getitem__(self, name):
        (value,) = self.values[name]
        return value

    def add_row(self, prefix, **values):
        """Presses an inline's "add another" and fills in the row. Returns the row's own prefix."""
        number = int(self[f"{prefix}-TOTAL_FORMS"])
        blank, row = f"{prefix}-__prefix__-", f"{prefix}-{number}"
        self.values |= {
            f"{row}-{name.removeprefix(blank)}": value for name, value in self.values.items() if name.startswith(blank)
        }
        self.values |= {f"{row}-{name}": _listed(value) for name, value in values.items()}
        self.values[f"{prefix}-TOTAL_FORMS"] = [str(number + 1)]
        return row

    def submit(self, changes=None, /, **more):
        """A change is a value, a list of them, or True or False for a checkbox."""
        changes = (changes or {}) | more
        assert not (missing := changes.keys() - self.values.keys()), f"the form has no {missing}"
        return self._post(changes)

    def press(self, label, /, **changes):
        """Only a button that the page shows can be pressed."""
        assert not (missing := changes.keys() - self.values.keys()), f"the form has no {missing}"
        return self._post(changes | {self.buttons[label]: ""})

    def _post(self, changes):
        values = self.values | {name: _listed(value) for name, value in changes.items()}
        pairs = [(name, re.sub("\r\n?|\n", "\r\n", value)) for name in values for value in values[name]]
        return self.client.post(self.url, urlencode(pairs), "application/x-www-form-urlencoded")


def _is_the_main_one(form):
    names = {button.attributes.get("name") for button in form.find("button")}
    return form.attributes.get("id", "").endswith("_form") or bool(names & {"_confirm", "_preview"})


def toolbar(response):
    """The address of each button above a record or a list, by its label."""
    buttons = parse(response).find("button")
    return {each.text: each.attributes["formaction"] for each in buttons if "formaction" in each.attributes}


def _listed(value):
    if isinstance(value, bool):
        return ["on"] * value
    return [str(item) for item in (value if isinstance(value, list) else [value])]


def open_form(client, url):
    return Form(client.get(url))
