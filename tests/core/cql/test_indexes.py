"""The queries that FOLIO's modules, screens and clients send are served from indexes."""

import hashlib
import json

import pytest
from django.db import connection, transaction

from core.cql.translate import select
from notices.models.scheduled import EVENTS
from tests.core.cql.samples import HISTORY, LEDGERS, NOTICES, SERIALIZERS

ROWS, DUE = 20_000, 400
ZERO, MIDDLE = "00000000-0000-0000-0000-000000000000", "80000000-0000-0000-0000-000000000000"
COMMON = {"id": "md5('id' || n)::uuid", "created_date": "now()", "updated_date": "now()"}
MOMENT = f"timestamptz '2026-03-10Z' + (n * 7919 %% {ROWS} - {DUE}) * interval '10 minutes'"
COLUMNS = {
    LEDGERS: {"name": "'Ledger ' || n", "code": "'L' || n", "fiscal_years": "'{}'"},
    HISTORY: {
        "export_job_id": "md5('job' || n)::uuid",
        "export_type": "'EDIFACT'",
        "export_date": MOMENT,
        "exported_po_line_ids": "ARRAY[md5('line' || n), md5('other' || n)]",
    },
    NOTICES: {
        "loan_id": "CASE WHEN n %% 4 > 0 THEN md5('loan' || n / 3)::uuid END",
        "request_id": "CASE WHEN n %% 4 = 0 THEN md5('request' || n)::uuid END",
        "recipient_user_id": "md5('user' || n / 10)::uuid",
        "next_run_time": MOMENT,
        "triggering_event": "CASE WHEN n %% 5 < 3 THEN 'Due date' ELSE (%(events)s::text[])[n %% 11 + 1] END",
        "timing": "(ARRAY['Upon At', 'Before', 'After'])[n %% 3 + 1]",
        "template_id": "md5('template' || n %% 9)::uuid",
        "format": "'Email'",
        "send_in_real_time": "n %% 7 < 4",
    },
}


@pytest.fixture(scope="module")
def tables(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic(), connection.cursor() as cursor:
        names = [SERIALIZERS[path].Meta.model._meta.db_table for path in COLUMNS]
        # Unlike a rollback alone, this leaves neither dead rows nor statistics to other tests.
        cursor.execute(f"TRUNCATE {', '.join(names)} CASCADE")
        for table, own in zip(names, COLUMNS.values(), strict=True):
            columns = COMMON | own
            rows = f"SELECT {', '.join(columns.values())} FROM generate_series(1, {ROWS}) n"
            cursor.execute(f"INSERT INTO {table} ({', '.join(columns)}) {rows}", {"events": [e for e, _ in EVENTS]})
        cursor.execute(f"SELECT gin_clean_pending_list('order_export_lines'); ANALYZE {', '.join(names)}")
        yield
        transaction.set_rollback(True)


pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("tables")]


def found(path, query):
    serializer = SERIALIZERS[path].shared()
    return select(serializer, serializer.model.objects.all(), query)


def steps(plan):
    return [plan, *(step for child in plan.get("Plans", []) for step in steps(child))]


def assert_indexed(rows, column, at_most):
    """No table is scanned, an index is searched by `column`, and at most so many rows are read."""
    plan = steps(json.loads(rows.explain(format="json", analyze=True))[0]["Plan"])
    scans = [step for step in plan if "Relation Name" in step]
    assert all(step["Node Type"] != "Seq Scan" for step in scans), plan
    assert not column or any(column in step.get("Index Cond", "") for step in plan), plan
    counts = ["Actual Rows", "Rows Removed by Filter", "Rows Removed by Index Recheck"]
    assert sum(step.get(count, 0) * step["Actual Loops"] for step in scans for count in counts) <= at_most, plan


BY_TIME = "sortBy nextRunTime/sort.ascending"
BY_GROUP = (
    "sortBy recipientUserId/sort.ascending noticeConfig.templateId/sort.ascending triggeringEvent/sort.ascending"
    " noticeConfig.format/sort.ascending noticeConfig.timing/sort.ascending"
)
POLLS = [
    ("<", "true", '("Due date" or "Aged to lost")', BY_TIME),
    ("<", "true", '("Hold expiration" or "Request expiration" or "Title level request expiration")', BY_TIME),
    ("<", "true", '("Aged to lost - fine charged" or "Aged to lost & item returned - fine adjusted")', BY_TIME),
    ("<", "true", '("Overdue fine returned" or "Overdue fine renewed")', BY_GROUP),
    ("<", "false", '("Due date")', BY_GROUP),
    ("<", "false", '("Aged to lost - fine charged")', BY_GROUP),
    ("<=", "true", '"Due date - with reminder fee"', BY_TIME),
]


@pytest.mark.parametrize(("relation", "real_time", "events", "order"), POLLS)
def test_a_poll_and_its_count_read_only_due_notices(relation, real_time, events, order):
    due = f'nextRunTime{relation}"2026-03-10T00:00:00.123Z" and noticeConfig.sendInRealTime=="{real_time}"'
    rows = found(NOTICES, f"{due} and triggeringEvent=={events} {order}")
    assert rows.exists()
    assert_indexed(rows[:100], "next_run_time", DUE + 1)
    assert_indexed(rows.order_by().values("pk"), "next_run_time", DUE + 1)


@pytest.mark.parametrize(
    ("column", "query"),
    [
        ("loan_id", 'loanId=="{}" and triggeringEvent=="Due date"'),
        ("loan_id", 'loanId=="{}" and triggeringEvent=="Due date - with reminder fee"'),
        ("loan_id", 'loanId=="{}" and triggeringEvent=="Due date" and noticeConfig.timing==("Upon At" or "After")'),
        ("request_id", 'requestId=="{}"'),
    ],
)
def test_a_deletion_reads_only_the_notices_of_its_loan_or_request(column, query):
    known = found(NOTICES, "cql.allRecords=1").exclude(**{column: None}).values_list(column, flat=True)[0]
    assert_indexed(found(NOTICES, query.format(known)).order_by(), column, 3)


@pytest.mark.parametrize("count", [1, 25])
def test_the_exports_of_order_lines_are_looked_up(count):
    lines = [hashlib.md5(f"line{n + 1}".encode()).hexdigest() for n in range(count)]
    terms = " or ".join(f'"*\\"{line}\\"*"' for line in lines)
    rows = found(HISTORY, f"exportedPoLineIds==({terms}) sortby exportDate/sort.descending")
    assert rows.count() == count
    assert_indexed(rows[:1000], "exported_po_line_ids", 2 * count)  # found by line, then fetched by id


@pytest.mark.parametrize("path", COLUMNS)
@pytest.mark.parametrize(
    ("column", "query"),
    [
        (None, "cql.allRecords=1 sortBy id"),
        ("id", f'id>"{MIDDLE}" and cql.allRecords=1 sortBy id'),
        ("id", f"id>{ZERO} sortBy id"),
        ("id", f"id>{MIDDLE} AND (cql.allRecords=1) sortBy id"),
        ("id", "id<FFFFFFFF-FFFF-FFFF-FFFF-FFFFFFFFFFFF and (cql.allRecords=1) sortBy id/sort.descending"),
    ],
)
def test_paging_by_id_reads_one_page(path, column, query):
    for limit in (1, 100, 1000):
        assert_indexed(found(path, query)[:limit], column, limit)


@pytest.mark.parametrize("query", ["code==l77", "code==(L1 or L2)", f"id>{ZERO} and (code==L77) sortBy id"])
def test_a_ledger_is_looked_up_by_its_code(query):
    assert_indexed(found(LEDGERS, query)[:10], "code", 2)
