"""Awkward records of three resources, drawn from small pools so that queries often hit them."""

import random
import uuid

from finance.serializers import LedgerSerializer
from notices.models.scheduled import EVENTS
from notices.serializers import ScheduledNoticeSerializer
from orders.serializers import ExportHistorySerializer

LEDGERS, HISTORY, NOTICES = "/ledger", "/orders-storage/export-history", "/scheduled-notice-storage/scheduled-notices"
SERIALIZERS = {LEDGERS: LedgerSerializer, HISTORY: ExportHistorySerializer, NOTICES: ScheduledNoticeSerializer}
WORDS = ["law", "Law", "library", "lib", "Éloi", "eloi", "E\u0301loi", "Tromsø", "Straße", "Łódź", "ΟΔΟΣ", "οδός"]
WORDS += ["Ёлка", "图书馆", "42", "0042", "and", "100%", "a_b", "a*", "why?", "^up", "c:\\x", "it's", "[]", "{0}", "%s"]
GAPS = [" ", " ", " ", "  ", "-", ", ", "/", " (", "\n", ""]
DATES = ["0001-01-01", "2031-03-01T23:59:59.999Z", "2031-03-02", "2031-03-02T14:30:00+02:00", "2031-03-02T12:30:00.001"]
DATES += ["2031-03-02T23:59:59.999+0000", "2031-03-03T00:00Z", "9999-12-31T23:59:59.999Z"]
NUMERALS = ["2", "2.0", "02", "9", "10", "1e1", "-1", ".5"]


class Samples(random.Random):
    def __init__(self):
        super().__init__(1)
        self.ids = [self.id() for _ in range(4)]

    def id(self):
        return str(uuid.UUID(int=self.getrandbits(128), version=4))

    def text(self):
        return "".join(self.choice(GAPS) + word for word in self.choices(WORDS, k=self.choice([0, 1, 1, 2, 3, 4])))[1:]

    def maybe(self, value):
        return value if self.random() < 0.7 else None

    def ledger(self):
        return {
            "name": self.text(),
            "code": self.choice(WORDS),
            "description": self.maybe(self.choice([self.text(), 'The "Law" room', "", " "])),
            "period_start": self.maybe(self.choice(DATES)),
            "fiscal_years": self.choices(self.ids, k=self.randrange(3)),
        }

    def export(self):
        # The long items differ only after the part that the index holds.
        lines = [*self.ids[:2], self.ids[0].upper(), "", "law library", "x" * 120 + "a", "x" * 120 + "b", *WORDS[4:]]
        return {
            "exportJobId": self.choice(self.ids),
            "exportType": self.text(),
            "exportMethod": self.maybe(self.choice(NUMERALS)),
            "vendorId": self.maybe(self.choice(self.ids)),
            "exportDate": self.choice(DATES),
            "exportedPoLineIds": self.choices(lines, k=self.randrange(4)),
        }

    def notice(self):
        period = {"duration": self.choice([0, 2, 9, 10, 100]), "intervalId": self.choice(["Days", "Hours", "Weeks"])}
        return {
            "loanId": self.maybe(self.choice(self.ids)),
            "nextRunTime": self.choice(DATES),
            "triggeringEvent": self.maybe(self.choice(EVENTS)[0]),
            "noticeConfig": {
                "timing": self.choice(["Upon At", "Before", "After"]),
                "recurringPeriod": self.maybe(period),
                "templateId": self.choice(self.ids),
                "format": self.choice(["Email", "SMS", "Print"]),
                "sendInRealTime": self.maybe(self.choice([True, False])),
            },
        }


def store(api, path, count=30):
    """Create records through the API, and return them as it emits them."""
    samples = Samples()
    make = {LEDGERS: samples.ledger, HISTORY: samples.export, NOTICES: samples.notice}[path]
    return [api.create(path, make() | {"id": samples.id()}) for _ in range(count)]
