"""The limits on requests, on a server whose memory is capped."""

import json
import secrets
import uuid
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.faults.clients import web_processes

pytestmark = pytest.mark.xdist_group("faults")
MIB = 1024 * 1024
CAP = 1024 * MIB


@pytest.fixture(autouse=True)
def capped(installation):
    processes = web_processes(installation)
    for process in processes:
        process.rlimit(psutil.RLIMIT_DATA, (CAP, psutil.RLIM_INFINITY))
    yield
    assert web_processes(installation) == processes


def in_chunks(body):
    return (body[start : start + 100_000] for start in range(0, len(body), 100_000))


@pytest.mark.parametrize("framing", [bytes, in_chunks])
@pytest.mark.parametrize(
    ("unit", "times", "status", "limit"),
    [(b" ", 10 * MIB + 1, 413, "10 MiB"), (b"[", 10 * MIB, 400, "limit of 50"), (b'{"a":', MIB, 400, "limit of 50")],
)
def test_it_refuses_a_body_beyond_a_limit(client, framing, unit, times, status, limit):
    response = client.post("/ledger", content=framing(unit * times))
    assert response.status_code == status
    assert limit in response.text


def test_it_refuses_a_chunked_body_that_is_larger_than_its_memory(client):
    response = client.post("/ledger", content=(bytes(MIB) for _ in range(CAP // MIB + 1)))
    assert response.status_code == 413


@pytest.mark.parametrize(
    ("within", "beyond", "limit"),
    [
        (" or ".join([f"code=={number:04}*" for number in range(2000)]), "code==" + "a" * 29_995, "30000"),
        ("(" * 50 + "code==a" + ")" * 50, "(" * 10_000, "50"),
    ],
    ids=["length", "nesting"],
)
def test_it_answers_a_query_within_a_limit_and_refuses_one_beyond(client, within, beyond, limit):
    response = client.get("/ledger", params={"query": within, "code": "none"})
    assert response.status_code == 200, response.text
    response = client.get("/ledger", params={"query": beyond})
    assert response.status_code == 400
    assert limit in response.text.replace(",", "")


def test_it_has_room_for_several_of_the_bodies_that_take_most_memory(client):
    body = b'{"name":[' + b"1.1," * (10 * MIB // 4 - 10) + b"0]}"
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda framing: client.post("/ledger", content=framing(body)), [bytes, in_chunks] * 2))
    assert [(answer.status_code, "name: must be a string" in answer.text) for answer in answers] == [(400, True)] * 4


def test_it_stores_a_record_just_under_the_limit(client):
    lines = [secrets.token_hex(2000) for _ in range(10 * MIB // 4004 - 1)]
    record = {"exportJobId": str(uuid.uuid4()), "exportType": "EDI", "exportDate": "2031-01-01"}
    body = json.dumps(record | {"exportedPoLineIds": lines}).encode()
    response = client.post("/orders-storage/export-history", content=in_chunks(body))
    assert response.status_code == 201
    assert response.json()["exportedPoLineIds"] == lines
