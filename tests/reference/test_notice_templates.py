import json
import re
from datetime import timedelta
from html import unescape

import pytest
from django.core.management import call_command

from core.values import dates
from notices.models import Context, Recipient, ScheduledNotice
from tests.reference.conftest import SHARED
from tests.support.smtp import SmtpServer

FILE = SHARED / "data/notices/stanford/patron_notice_templates.json"
DAY = "2031-06-18T14:04:00.000Z"
TOKENS = {
    "item": {"title": "Q&A <i>Москва</i>", "barcode": "36105", "effectiveLocationLibrary": "Green"},
    "loan": {"dueDate": DAY, "initialBorrowDate": DAY, "checkedInDate": DAY, "numberOfRenewalsRemaining": "unlimited"},
    "request": {
        "holdShelfExpirationDate": DAY,
        "servicePointPickup": "East desk",
        "reasonForCancellation": "Not found",
        "additionalInfo": "Sorry",
    },
    "fee_charge": {"amount": 7.5, "type": "Lost item fee", "chargeDate": DAY, "additionalInfo": "Wet"},
}
SHOWN = {
    "user.firstName": "Zoë",
    "user.lastName": "O'Hara",
    "user.barcode": "2900",
    "feeCharge.amount": "7.50",
    "Date": "6/18/31",
    "DateTime": "6/18/31, 2:04\u202fPM",
}


def expected(token):
    holder, key = token.split(".")
    known = (shown for ending, shown in SHOWN.items() if token.endswith(ending))
    return next(known, None) or TOKENS[holder.replace("feeCharge", "fee_charge")][key]


@pytest.mark.skipif(not FILE.exists(), reason="Stanford's templates are not in ../shared/data/notices/stanford")
def test_all_of_stanfords_patron_templates_render_and_arrive(db, settings):
    call_command("load", "templates", str(FILE))
    templates = [template for template in json.loads(FILE.read_text())["templates"] if "category" in template]
    due = {"next_run_time": dates.now() - timedelta(minutes=1), "timing": "Upon At", "format": "Email"}
    for number, template in enumerate(templates):
        patron = Recipient.objects.create(
            first_name="Zoë", last_name="O'Hara", barcode="2900", email=f"{number}@example.org"
        )
        loan = Context.objects.create(user_id=patron.pk, **TOKENS)
        ScheduledNotice.objects.create(loan_id=loan.pk, template_id=template["id"], **due)
    with SmtpServer() as server:
        server.receive_from(settings)
        call_command("send_notices")

    assert (len(templates), len(server.messages), server.connections) == (28, 28, 1)
    for mail in server.messages:
        wording = templates[int(mail["To"].partition("@")[0])]["localizedTemplates"]["en"]
        html, text = (mail.get_body([kind]).get_content() for kind in ("html", "plain"))
        filled = {
            part: re.sub(r"{{([\w.]+)}}", lambda tag: expected(tag[1]), re.sub(r"{{[#/]loans}}", "", source))
            for part, source in wording.items()
            if part != "attachments"
        }
        assert mail["Subject"].split() == filled["header"].split()
        assert unescape(html).split() == unescape(filled["body"]).split()
        assert "<i>" not in html
        assert all(expected(token) in text for token in re.findall(r"{{([\w.]+)}}", wording["body"]))
