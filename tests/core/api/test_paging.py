import pytest
from django.db import connection

from core.api import paging
from core.database import counting

HISTORY = "/orders-storage/export-history"


def add_history(count):
    with connection.cursor() as cursor:
        cursor.execute(
            """INSERT INTO orders_exporthistory
                (id, created_date, updated_date, export_job_id, export_type, export_date, exported_po_line_ids)
            SELECT gen_random_uuid(), now(), now(), gen_random_uuid(), 'EDI', now(), '{}'
            FROM generate_series(1, %s)""",
            [count],
        )


def total(api, **parameters):
    return api.read(HISTORY, **parameters).get("totalRecords")


def test_it_counts_exactly_up_to_10000_and_estimates_above(api, monkeypatch):
    add_history(10_000)
    assert total(api) == total(api, totalRecords="estimated") == 10_000
    add_history(50)
    assert total(api, totalRecords="exact") == total(api, limit=0) == total(api, offset=10_045) == 10_050
    assert total(api) > 10_000

    monkeypatch.setattr(counting, "estimate", lambda *query: 70_000)
    assert total(api) == total(api, totalRecords="estimated") == 70_000
    # A poor estimate must not make a client stop early.
    monkeypatch.setattr(counting, "estimate", lambda *query: 3)
    assert total(api) == 10_001
    assert total(api, offset=10_020) > 10_030


@pytest.mark.parametrize("limit", [0, 10])
def test_it_leaves_out_the_count_on_request(api, limit):
    assert api.read(HISTORY, totalRecords="none", limit=limit) == {"exportHistories": []}


@pytest.mark.parametrize("value", ["", "all", "EXACT"])
def test_it_refuses_another_way_of_counting(api, value):
    response = api.get(HISTORY, {"totalRecords": value})
    assert (response.status_code, response.json()["errors"][0]["parameters"][0]["key"]) == (400, "totalRecords")


def test_lang_belongs_to_ledgers_only(api):
    assert total(api, lang="not a language") == 0


def test_ids_break_ties_so_that_pages_do_not_overlap(api):
    add_history(20)
    query = "cql.allRecords=1 sortby exportType"
    pages = [api.find(HISTORY, query, offset=offset, limit=7) for offset in (0, 7, 14)]
    assert [record for page in pages for record in page] == api.find(HISTORY)


@pytest.mark.parametrize(("offset", "limit"), [(0, 5), (0, 8), (2, 9), (3, 100)])
def test_a_streamed_page_is_the_same_as_a_whole_one(api, monkeypatch, offset, limit):
    add_history(12)
    whole = api.get(HISTORY, {"offset": offset, "limit": limit})
    monkeypatch.setattr(paging, "CHUNK", 4)
    streamed = api.get(HISTORY, {"offset": offset, "limit": limit})
    assert (whole.streaming, streamed.streaming) == (False, True)
    assert streamed.getvalue() == whole.content
