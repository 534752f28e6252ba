"""Real `serve` and `worker` processes and a real mail server."""

import threading
from collections import Counter

import pytest

from core.values import dates
from tests.support import notices as wire
from tests.support.installation import PATIENCE, Installation, wait_until
from tests.support.smtp import SmtpServer
from tests.vouchers.test_workers import Library


@pytest.fixture(scope="module")
def smtp():
    with SmtpServer() as server:
        yield server


@pytest.fixture(scope="module")
def library(tmp_path_factory, smtp):
    folder = tmp_path_factory.mktemp("senders")
    with Installation(folder, OCTAVO_EMAIL_URL=smtp.url, OCTAVO_SEND_NOTICES="true") as installation:
        library = Library(installation)
        with library.database:
            yield library


def schedule(library, smtp, patrons, each):
    """Makes them all due at one moment, and returns their titles."""
    smtp.messages.clear()
    template, titles = library.create(wire.TEMPLATES, wire.template())["id"], []
    for patron in range(patrons):
        user = library.create(wire.RECIPIENTS, wire.recipient(f"patron{patron}@example.org"))["id"]
        for number in range(each):
            titles.append(f"{patron}-{number}")
            loan = library.create(wire.CONTEXTS, wire.context(titles[-1], userId=user))["id"]
            library.create(wire.NOTICES, wire.notice("2999-01-01", templateId=template, loanId=loan))
    library.database.execute("UPDATE notices_schedulednotice SET next_run_time = %s", [dates.now()])
    library.queue("notices.start_senders")
    return titles


def wait_until_sent(library):
    library.wait_for_jobs()
    assert library.count("notices_schedulednotice") == 0
    assert library.count("procrastinate_jobs WHERE status = 'failed'") == 0


def test_a_killed_worker_repeats_only_the_message_in_flight_under_its_id(library, smtp):
    in_flight, killed = threading.Event(), threading.Event()

    def hold_the_third(message):
        if len(smtp.messages) >= 3:
            in_flight.set()
            killed.wait(PATIENCE)

    smtp.on_receipt = hold_the_third
    library.run_workers(1)
    titles = schedule(library, smtp, patrons=6, each=1)
    assert in_flight.wait(PATIENCE)
    # A second job, meant for another worker, must not put a second message in flight in this one.
    library.database.execute(
        "INSERT INTO procrastinate_jobs (queue_name, task_name) VALUES ('default', 'notices.send')"
    )
    wait_until(lambda: library.count("procrastinate_jobs WHERE task_name = 'notices.send' AND status = 'succeeded'"))
    library.kill_worker()
    killed.set()
    library.run_workers(1)
    library.skip_the_wait()
    wait_until_sent(library)
    arrived = Counter((wire.text(message), message["Message-ID"]) for message in smtp.messages)
    assert sorted(title for title, _ in arrived) == titles
    assert sorted(arrived.values()) == [1, 1, 1, 1, 1, 2]
    assert library.count("notices_delivery") == len(titles)


def test_two_workers_send_side_by_side_and_each_notice_once(library, smtp):
    both = threading.Event()

    def hold_the_first(message):
        if len(smtp.messages) > 1:
            both.set()
        both.wait(PATIENCE)

    def two_in_flight():
        library.database.execute("""NOTIFY procrastinate_any_queue_v1, '{"type": "job_inserted", "job_id": 0}'""")
        return both.is_set()

    smtp.on_receipt = hold_the_first
    library.run_workers(2)
    titles = schedule(library, smtp, patrons=5, each=8)
    wait_until(two_in_flight, seconds=15)  # a lone sender would give its message up after 20
    wait_until_sent(library)
    assert smtp.messages[0].rcpt_tos != smtp.messages[1].rcpt_tos
    assert sorted(map(wire.text, smtp.messages)) == titles
