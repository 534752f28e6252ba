"""Wire records for notices, and a circulation desk that feeds them in."""

from core.values import dates
from tests.support.api import new_id

NOTICES = "/scheduled-notice-storage/scheduled-notices"
TEMPLATES, RECIPIENTS = "/templates", "/notices/recipients"
CONTEXTS, DELIVERIES = "/notices/contexts", "/notices/deliveries"
CONFIG = {"timing", "recurringPeriod", "templateId", "format", "sendInRealTime"}
TITLES = "{{#loans}}{{item.title}};{{/loans}}{{^loans}}No loans{{/loans}}"


def template(header="Overdue", body=TITLES, **changes):
    wording = {"en": {"header": header, "body": body}}
    least = {"templateResolver": "mustache", "outputFormats": ["text/html"], "localizedTemplates": wording}
    return {"id": new_id()} | least | changes


def recipient(email="ada@example.org", **changes):
    personal = {"firstName": "Ada", "lastName": "Quill", "email": email, "addresses": [{"addressLine1": "1 Quay"}]}
    return {"id": new_id(), "personal": personal} | changes


def context(title="Emma", tokens=None, **changes):
    return {"id": new_id(), "tokens": {"item": {"title": title}} | (tokens or {})} | changes


def notice(due, **changes):
    """The properties of `noticeConfig` are given beside the others."""
    flat = {"id": new_id(), "triggeringEvent": "Due date", "timing": "After", "format": "Email"} | changes
    config = {name: flat.pop(name) for name in CONFIG & flat.keys()}
    return flat | {"nextRunTime": due if isinstance(due, str) else dates.emit(due), "noticeConfig": config}


def every(duration, unit):
    return {"recurringPeriod": {"duration": duration, "intervalId": unit}}


def text(message):
    return message.get_body(["plain"]).get_content().strip().removesuffix(";")
