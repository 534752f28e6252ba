"""Scheduled notices as a large library has them, made in SQL."""

from core import actor
from core.values import dates
from tests.benchmarks.measuring import sql

NOW = dates.emit(dates.now())
# Of each hundred notices: (how many, event, sent in real time).
MIX = [
    (30, "Due date", True),
    (30, "Due date", False),
    (8, "Aged to lost", True),
    (8, "Hold expiration", True),
    (4, "Request expiration", True),
    (4, "Overdue fine returned", True),
    (2, "Overdue fine renewed", True),
    (4, "Aged to lost - fine charged", True),
    (4, "Aged to lost - fine charged", False),
    (6, "Due date - with reminder fee", True),
]


def numbered_id(kind, number):
    """SQL for a version 4 UUID that depends only on a kind and on SQL for a number."""
    return f"overlay(overlay(md5('{kind}' || ({number})) placing '4' from 13) placing '8' from 17)::uuid"


@actor.acting("sender")  # which leaves no history, like the API
def add_notices(first, last):
    """Four notices a loan, twenty a patron, spread evenly over 100 days of which the first ten are past."""
    events = [(event, real_time) for share, event, real_time in MIX for _ in range(share)]
    is_request = "event LIKE '%%expiration'"
    sql(
        f"""
        INSERT INTO notices_schedulednotice (
            id, loan_id, request_id, recipient_user_id, next_run_time, triggering_event, timing, period_duration,
            period_interval_id, template_id, format, send_in_real_time, created_date, updated_date,
            created_by_user_id, updated_by_user_id, created_by_username, updated_by_username)
        SELECT {numbered_id("notice", "n")},
            CASE WHEN NOT {is_request} THEN {numbered_id("loan", "n / 4")} END,
            CASE WHEN {is_request} THEN {numbered_id("request", "n / 2")} END,
            {numbered_id("patron", "n / 20")},
            %(now)s::timestamptz + (abs(hashint4(n)::bigint) %% 8640000 - 864000) * interval '1 second',
            event, (ARRAY['Before', 'Upon At', 'After'])[n %% 3 + 1],
            CASE WHEN n %% 3 = 2 THEN 1 END, CASE WHEN n %% 3 = 2 THEN 'Weeks' END,
            {numbered_id("template", "n %% 12")}, 'Email', (%(real_time)s::boolean[])[n %% 100 + 1],
            %(now)s, %(now)s, {numbered_id("user", "0")}, {numbered_id("user", "0")}, 'circulation', 'circulation'
        FROM generate_series(%(first)s::int, %(last)s::int) n,
            LATERAL (SELECT (%(events)s::text[])[n %% 100 + 1]) e (event)
        """,
        {
            "first": first,
            "last": last,
            "now": NOW,
            "events": [event for event, _ in events],
            "real_time": [real_time for _, real_time in events],
        },
    )
    sql("VACUUM ANALYZE notices_schedulednotice")


def remove_notices():
    sql("TRUNCATE notices_schedulednotice")
