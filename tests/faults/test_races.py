import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

pytestmark = pytest.mark.xdist_group("faults")
RACERS = 8


def race(client, path, record):
    start = threading.Barrier(RACERS)

    def post(_):
        start.wait()
        return client.post(path, json=record)

    with ThreadPoolExecutor(RACERS) as pool:
        return sorted(pool.map(post, range(RACERS)), key=lambda answer: answer.status_code)


@pytest.mark.parametrize(
    ("path", "key", "rest", "refusal"),
    [
        ("/ledger", "id", {"name": "Music", "code": "MUS"}, 400),
        ("/batch-voucher/export-configurations", "batchGroupId", {"format": "Application/xml"}, 400),
    ],
)
def test_one_of_several_racing_posts_wins(client, path, key, rest, refusal):
    for _ in range(5):
        value = str(uuid.uuid4())
        winner, *losers = race(client, path, {key: value} | rest)
        assert winner.status_code == 201
        assert [(loser.status_code, "already exists" in loser.text) for loser in losers] == [(refusal, True)] * 7
        assert client.get(path, params={key: value}).text.count(value) == 1
