"""The users of an installation that is about to fail."""

import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import psycopg

from ops.database.cluster import Cluster
from tests.support.installation import wait_until


def database(installation, host=None):
    host = host or Cluster(installation.data_dir / "database").socket_folder
    return psycopg.connect(host=str(host), port=5432, user="octavo", dbname="octavo", autocommit=True)


def web_processes(installation):
    """The web server and, after it, the processes that answer requests."""
    children = psutil.Process(installation.server.pid).children()
    [server] = [child for child in children if "ops.database.keeper" not in child.cmdline()]
    return [server, *server.children()]


def sign_in(installation, browser):
    browser.get("/admin/login/")
    form = {"username": "admin", "password": installation.password, "csrfmiddlewaretoken": browser.cookies["csrftoken"]}
    assert browser.post("/admin/login/", data=form).status_code == 302


def stored_ledgers(client, code):
    page = client.get("/ledger", params={"code": code, "limit": 100_000}).raise_for_status().json()
    return {ledger["id"]: ledger["name"] for ledger in page["ledgers"]}


class Writers:
    """A context in which three clients keep adding ledgers, and note which were acknowledged."""

    def __init__(self, client):
        self.client, self.code = client, uuid.uuid4().hex
        self.acknowledged, self.statuses = {}, set()
        self._done = threading.Event()

    def __enter__(self):
        self._pool = ThreadPoolExecutor(3)
        self._writers = [self._pool.submit(self._write) for _ in range(3)]
        return self

    def __exit__(self, *exception):
        self._done.set()
        self._pool.shutdown()
        for writer in self._writers:
            writer.result()

    def wait_for_more(self):
        wanted = len(self.acknowledged) + 20
        wait_until(lambda: len(self.acknowledged) >= wanted)

    def _write(self):
        while not self._done.is_set():
            ledger = {"id": str(uuid.uuid4()), "code": self.code, "name": uuid.uuid4().hex}
            try:
                status = self.client.post("/ledger", json=ledger).status_code
                self.statuses.add(status)
            except httpx.TransportError:
                status = None
            if status == 201:
                self.acknowledged[ledger["id"]] = ledger["name"]
            else:
                self._done.wait(0.05)
