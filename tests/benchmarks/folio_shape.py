"""The baseline of FOLIO's storage: a JSONB document a row, its four declared indexes, and lower-cased text."""

from core.wire.document import document_sql
from notices.serializers import ScheduledNoticeSerializer
from tests.benchmarks.measuring import sql

INDEXED = ["nextRunTime", "noticeConfig.sendInRealTime", "triggeringEvent", "requestId"]


def text(path):
    *parents, name = path.split(".")
    value = "jsonb" + "".join(f"->'{parent}'" for parent in parents) + f"->>'{name}'"
    return f"left(lower({value}), 600)"


def create():
    documents = document_sql(ScheduledNoticeSerializer.shared(), "n")
    sql("CREATE TABLE folio_notice (id uuid PRIMARY KEY, jsonb jsonb NOT NULL)")
    sql(f"INSERT INTO folio_notice SELECT id, {documents}::jsonb FROM notices_schedulednotice n")
    for path in INDEXED:
        sql(f"CREATE INDEX ON folio_notice ({text(path)})")
    sql("VACUUM ANALYZE folio_notice")


def drop():
    sql("DROP TABLE folio_notice")


def poll(before, real_time, events, order):
    """The page alone. FOLIO would count as well."""
    due, in_real_time, event = map(text, INDEXED[:3])
    where = f"{due} < %s AND {in_real_time} = %s AND {event} = ANY(%s)"
    statement = f"SELECT jsonb::text FROM folio_notice WHERE {where} ORDER BY {', '.join(map(text, order))} LIMIT 100"
    return sql(statement, [before.lower(), real_time, [event.lower() for event in events]])


def find(loan):
    return sql(f"SELECT jsonb::text FROM folio_notice WHERE {text('loanId')} = %s LIMIT 10", [loan])


def delete(loan):
    sql(f"DELETE FROM folio_notice WHERE {text('loanId')} = %s AND {text('triggeringEvent')} = 'due date'", [loan])
