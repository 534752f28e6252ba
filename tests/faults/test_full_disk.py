"""The data folder and the temporary files are on a small tmpfs, which only the server's mount namespace has."""

import os
import secrets
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import psycopg
import pytest

from ops.database.cluster import Cluster
from tests.faults.clients import database, sign_in, stored_ledgers
from tests.support.installation import MANAGE, Installation, Running, wait_until

pytestmark = pytest.mark.xdist_group("faults")
MIB = 1024 * 1024
SIZE = 160 * MIB


class OnSmallDisk(Installation):
    def __init__(self, folder):
        self.disk = folder / "disk"
        self.disk.mkdir()
        super().__init__(folder, OCTAVO_DATA_DIR=self.disk / "data", TMPDIR=self.disk)

    def serve(self):
        mount = f'mount -t tmpfs -o size={SIZE} tmpfs "$0" && exec "$@"'
        mounted = ["unshare", "--mount", "--propagation=private", "sh", "-c", mount, self.disk]
        if not shutil.which("unshare") or subprocess.run([*mounted, "true"], capture_output=True).returncode:
            pytest.skip("this user may not mount a tmpfs in a private mount namespace")
        command = [sys.executable, MANAGE, "serve", "--port", str(self.port), "--workers", "1", "--no-worker"]
        self._running.append(Running([*mounted, *command], self._env({}), self.folder / "serve.log"))
        self._root = self._running[-1].wait_for("Stop with Ctrl-C").pid

    def inside(self, path):
        return Path(f"/proc/{self._root}/root{path}")

    def fill(self):
        assert shutil.disk_usage(self.inside(self.disk)).total == SIZE, "this is not the small disk"
        with self.inside(self.disk / "ballast").open("ab", buffering=0) as ballast, suppress(OSError):
            for _ in range(SIZE // MIB):
                ballast.write(bytes(MIB))

    def make_room(self):
        self.inside(self.disk / "ballast").unlink()

    def connect(self):
        # By way of a descriptor, since the whole path is too long for a socket.
        folder = os.open(self.inside(Cluster(self.data_dir / "database").socket_folder), os.O_RDONLY)
        try:
            return database(self, f"/proc/self/fd/{folder}")
        finally:
            os.close(folder)


def test_a_full_disk_is_named_and_loses_nothing_and_service_resumes_with_space(tmp_path):
    acknowledged = {}

    def add_ledger():
        response = client.post("/ledger", json={"code": "DISK", "name": secrets.token_hex(500)})
        if response.status_code == 201:
            acknowledged[response.json()["id"]] = response.json()["name"]
        return response

    def assert_full(response):
        assert (response.status_code, "disk is full" in response.text) == (503, True), response.text

    with OnSmallDisk(tmp_path) as server, httpx.Client(base_url=server.url, trust_env=False, timeout=60) as browser:
        server.serve()
        client = server.client()
        sign_in(server, browser)
        assert add_ledger().status_code == 201

        # A table cannot grow: writes fail, and reads go on. The log has a new segment, so it is not what fails.
        with server.connect() as connection:
            connection.execute("SELECT pg_switch_wal(), pg_logical_emit_message(true, 'test', '')")
        assert add_ledger().status_code == 201
        server.fill()
        assert_full(next(answer for answer in (add_ledger() for _ in range(500)) if answer.status_code != 201))
        assert_full(client.post("/ledger", content=b" " * 2 * MIB))
        assert stored_ledgers(client, "DISK") == acknowledged
        server.make_room()
        assert add_ledger().status_code == 201

        # The write-ahead log cannot grow: PostgreSQL stops.
        with server.connect() as connection:
            server.fill()
            with pytest.raises(psycopg.OperationalError):
                for _ in range(SIZE // (16 * MIB)):
                    connection.execute("SELECT pg_switch_wal(), pg_logical_emit_message(true, 'test', '')")
        server.fill()
        wait_until(lambda: server.health() == 503)
        assert_full(add_ledger())
        assert_full(browser.get("/admin/"))
        server.make_room()
        wait_until(lambda: add_ledger().status_code == 201)

        assert stored_ledgers(client, "DISK") == acknowledged
        assert all(client.get(f"/ledger/{key}").json()["name"] == name for key, name in acknowledged.items())
        with server.connect() as connection:
            connection.execute("VACUUM (DISABLE_PAGE_SKIPPING)")  # reads every page, and so checks its checksum
            assert connection.execute("SELECT sum(checksum_failures) FROM pg_stat_database").fetchone() == (0,)
