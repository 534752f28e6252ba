"""`send_notices`, as a process of its own, to an SMTP server on loopback. Each notice is one e-mail."""

from aiosmtpd.controller import Controller

from core import actor
from notices.models import Delivery, ScheduledNotice, Template
from tests.benchmarks.measuring import command, report, sql
from tests.benchmarks.notice_data import numbered_id, remove_notices
from tests.support.installation import free_port

BODY = """<div><p>Dear {{user.firstName}} {{user.lastName}},</p><p>This is overdue. Please return or renew it.</p>
{{#loans}}<p><strong>{{item.title}}</strong><br>Barcode: {{item.barcode}}<br>Library: {{item.effectiveLocationLibrary}}
<br>Due: {{loan.dueDateTime}}</p>{{/loans}}<p>Thank you,<br>the circulation desk</p></div>"""


class Counter:
    messages = 0

    async def handle_DATA(self, server, session, envelope):
        self.messages += 1
        return "250 OK"


def _clear():
    remove_notices()
    sql("TRUNCATE notices_delivery, notices_context, notices_recipient CASCADE")


@actor.acting("sender")  # which leaves no history, like the API
def _add_due(count, template):
    patron, loan, rows = numbered_id("patron", "n"), numbered_id("loan", "n"), f"FROM generate_series(1, {count}) n"
    sql(
        f"""INSERT INTO notices_recipient
            (id, first_name, last_name, email, preferred_contact_type_ids, created_date, updated_date)
        SELECT {patron}, 'Patron', 'Number ' || n, 'patron' || n || '@example.org', '{{}}', now(), now() {rows};
        INSERT INTO notices_context (id, user_id, closed, item, loan, created_date, updated_date)
        SELECT {loan}, {patron}, false,
            jsonb_build_object('title', 'Volume ' || n, 'barcode', n::text, 'effectiveLocationLibrary', 'Main'),
            jsonb_build_object('dueDate', now() - n * interval '1 minute'), now(), now() {rows};
        INSERT INTO notices_schedulednotice (id, loan_id, recipient_user_id, next_run_time, triggering_event, timing,
            template_id, format, created_date, updated_date)
        SELECT gen_random_uuid(), {loan}, {patron}, date_trunc('second', now()) - n * interval '1 second', 'Due date',
            'After', '{template.pk}', 'Email', now(), now() {rows};
        ANALYZE notices_recipient, notices_context, notices_schedulednotice"""
    )


def _send(count, template):
    _clear()
    _add_due(count, template)
    server = Controller(Counter(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost")
    server.start()
    try:
        measured = command("send_notices", OCTAVO_EMAIL_URL=f"smtp://127.0.0.1:{server.port}")
    finally:
        server.stop()
    assert server.handler.messages == Delivery.objects.count() == count
    assert not ScheduledNotice.objects.exists()
    return measured


def run():
    wording = {"en": {"header": "Overdue: {{item.title}}", "body": BODY}}
    template = Template.objects.create(
        template_resolver="mustache", output_formats=["text/html"], localized_templates=wording
    )
    _, small = _send(2_000, template)
    taken, large = _send(20_000, template)
    _clear()
    rate = 20_000 / taken * 3600
    report("20,000 notices by SMTP", rate, "an hour", "at least 300000", f"{taken:.0f} s")
    report("Against FOLIO's configured ceiling of 3,000 an hour", rate / 3000, "times", "at least 100")
    report(
        "Peak memory, against 2,000 notices", large / small, "times", "at most 1.05", f"{large:.0f} MB, {small:.0f} MB"
    )
