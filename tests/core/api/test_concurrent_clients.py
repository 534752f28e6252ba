"""What only shows with a real server and several clients at once."""

import http.client
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from tests.support.installation import Installation, wait_until

ROWS = 12_000
EVERYTHING = f"/ledger?code=LONG&limit={ROWS}"


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("clients")) as installation:
        installation.serve("--no-worker", "--workers", 1)
        # More than the buffers on the way hold, so that a reader who waits keeps its stream open.
        installation.sql(
            f"""INSERT INTO finance_ledger (id, created_date, updated_date, name, code, description, fiscal_years)
            SELECT gen_random_uuid(), now(), now(), n, 'LONG', repeat('x', 2500), '{{}}'
            FROM generate_series(1, {ROWS}) n"""
        )
        yield installation


@pytest.fixture(scope="module")
def client(installation):
    return installation.client()


def test_it_caps_streams_and_frees_those_whose_readers_leave(installation, client):
    def start_reading(stack):
        connection = stack.enter_context(
            closing(http.client.HTTPConnection("127.0.0.1", installation.port, timeout=60))
        )
        connection.request("GET", EVERYTHING, headers={"x-okapi-token": client.headers["x-okapi-token"]})
        return stack.enter_context(connection.getresponse())

    with ExitStack() as readers:
        assert [start_reading(readers).status for _ in range(4)] == [200] * 4
        busy = client.get(EVERYTHING)
        assert (busy.status_code, busy.headers["retry-after"]) == (503, "5")
        assert len(client.get("/ledger").json()["ledgers"]) == 10

    open_transactions = "SELECT count(*) FROM pg_stat_activity WHERE state = 'idle in transaction'"
    wait_until(lambda: installation.sql(open_transactions) == "0", seconds=30)
    page = client.get(EVERYTHING).json()
    assert len({ledger["id"] for ledger in page["ledgers"]}) == page["total_records"] == page["last"] == ROWS
    assert [log for log in installation.folder.glob("*.log") if "Traceback" in log.read_text()] == []


def test_only_one_of_several_changes_to_one_version_wins(client):
    created = client.post("/ledger", json={"name": "Shared", "code": "SHARED"})
    url, version = created.headers["location"], {"if-match": created.headers["etag"]}

    def rename(name):
        return client.put(url, json={"name": name, "code": "SHARED"}, headers=version).status_code

    with ThreadPoolExecutor(6) as pool:
        statuses = list(pool.map(rename, "abcdef"))
    assert sorted(statuses) == [204] + [409] * 5
    assert client.get(url).json()["name"] == "abcdef"[statuses.index(204)]
