import json

import pytest
from django.db import connection, transaction

from core.api import paging, views
from core.database import deadlines
from notices.models import ScheduledNotice

pytestmark = pytest.mark.xdist_group("faults")
NOTICES = "/scheduled-notice-storage/scheduled-notices"


@pytest.fixture(autouse=True)
def short_limit(monkeypatch):
    monkeypatch.setattr(views, "QUERY_SECONDS", 0.5)


@pytest.mark.parametrize("method", ["GET", "DELETE"])
def test_it_cancels_a_query_that_takes_too_long_and_names_the_limit(api, method):
    def slowly(execute, statement, *rest):
        if ScheduledNotice._meta.db_table in statement:
            execute("SELECT pg_sleep(30)", None, *rest[1:])
        return execute(statement, *rest)

    with transaction.atomic(), connection.execute_wrapper(slowly):
        response = api.generic(method, f"{NOTICES}?query=cql.allRecords=1")
        transaction.set_rollback(True)
    assert response.status_code == 400
    assert "limit of 0.5 seconds" in response.text
    assert api.get(NOTICES).status_code == 200


def test_a_stream_may_outlast_the_limit(api, monkeypatch):
    monkeypatch.setattr(paging, "CHUNK", 1)
    for code in "abc":
        api.create("/ledger", {"name": code, "code": code})
    response = api.get("/ledger", {"limit": 3})
    assert response.streaming
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_sleep(%s)", [views.QUERY_SECONDS + 2 * deadlines.POLL_SECONDS])
    assert len(json.loads(response.getvalue())["ledgers"]) == 3
