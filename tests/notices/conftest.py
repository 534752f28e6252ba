"""Fixtures for the sender's tests: a clock, a mail server, and a desk that feeds records in through the API."""

import io
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command

from core.values import dates, json
from notices.sending import holds
from tests.support import notices as wire
from tests.support.smtp import SmtpServer


class Clock:
    """Starts at noon in New York. Each reading is a millisecond later, so that no two changes have one date."""

    def __init__(self):
        self.set("2031-02-12T12:00-05:00")

    def set(self, text):
        self.moment = dates.parse(text)

    def advance(self, **span):
        self.moment += timedelta(**span)

    def ago(self, **span):
        return self.moment - timedelta(**span)

    def __call__(self):
        self.advance(milliseconds=1)
        return self.moment


class Desk:
    def __init__(self, api, clock, smtp, folder):
        self.api, self.clock, self.smtp, self.folder = api, clock, smtp, folder
        self.template, self.patron = api.create(wire.TEMPLATES, wire.template()), self.recipient()

    def recipient(self, *args, **changes):
        return self.api.create(wire.RECIPIENTS, wire.recipient(*args, **changes))

    def context(self, *args, **changes):
        return self.api.create(wire.CONTEXTS, wire.context(*args, **changes))

    def notice(self, due=None, title="Emma", **changes):
        """Due an hour ago, about a loan of its own."""
        if not changes.keys() & {"loanId", "requestId", "feeFineActionId"}:
            changes["loanId"] = self.context(title)["id"]
        known = {"templateId": self.template["id"], "recipientUserId": self.patron["id"]}
        return self.api.create(wire.NOTICES, wire.notice(due or self.clock.ago(hours=1), **known | changes))

    def put(self, path, record, **changes):
        assert self.api.put(f"{path}/{record['id']}", record | changes).status_code == 204

    def load(self, resource, *records):
        (self.folder / "records.json").write_bytes(json.dumps(list(records)))
        call_command("load", resource, str(self.folder / "records.json"), stdout=io.StringIO())

    def send(self, *flags, fails=False):
        """Runs `send_notices`, keeps what it `said`, and returns the text of each message that arrived."""
        output, before, failed = io.StringIO(), len(self.smtp.messages), False
        try:
            call_command("send_notices", *flags, stdout=output)
        except CommandError:
            failed = True
        self.said = output.getvalue()
        assert failed == fails, self.said
        return [wire.text(message) for message in self.smtp.messages[before:]]

    def times(self):
        return sorted(dates.parse(notice["nextRunTime"]) for notice in self.api.find(wire.NOTICES))

    def deliveries(self):
        return self.api.find(wire.DELIVERIES, "cql.allRecords=1 sortby runTime")

    def outcomes(self):
        return [delivery["outcome"] for delivery in self.deliveries()]

    def holds(self):
        return sorted(holds.current().values_list("kind", flat=True))


@pytest.fixture
def clock(monkeypatch, settings):
    settings.TIME_ZONE = "America/New_York"
    monkeypatch.setattr(dates, "now", clock := Clock())
    return clock


@pytest.fixture
def desk(api, clock, settings, tmp_path):
    with SmtpServer() as smtp:
        smtp.receive_from(settings)
        yield Desk(api, clock, smtp, tmp_path)
