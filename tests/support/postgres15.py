"""A PostgreSQL 15 server on loopback, from Debian's binaries: the oldest external database that Octavo takes."""

import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

from tests.support.installation import free_port, wait_until

BINARIES = Path("/usr/lib/postgresql/15/bin")
NOBODY = 65534


class Postgres15:
    """A context manager. It skips the test where the binaries are absent."""

    password = "p@ss/word"

    def __enter__(self):
        if not (BINARIES / "postgres").exists():
            pytest.skip(f"PostgreSQL 15 is not installed in {BINARIES} (Debian's postgresql-15)")
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="octavo-pg15-"))
        self._as_owner = {"cwd": self.folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if os.geteuid() == 0:
            os.chown(self.folder, NOBODY, NOBODY)
            self._as_owner |= {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        (self.folder / "password").write_text(self.password)
        (self.folder / "password").chmod(0o644)
        options = ["--username=library", "--pwfile=password", "--auth=scram-sha-256", "--locale=C.UTF-8", "--no-sync"]
        subprocess.run([BINARIES / "initdb", "-D", "data", *options], check=True, **self._as_owner)
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        options = [f"--port={self.port}", "--listen_addresses=127.0.0.1", "--unix_socket_directories=", "--fsync=off"]
        self._server = subprocess.Popen([BINARIES / "postgres", "-D", "data", *options], **self._as_owner)
        ready = [BINARIES / "pg_isready", "--quiet", "--host=127.0.0.1", f"--port={self.port}"]
        wait_until(lambda: subprocess.run(ready).returncode == 0)

    def stop(self):
        self._server.send_signal(signal.SIGINT)
        self._server.wait()

    def create_database(self, options=""):
        """Return the URL of a new, empty database."""
        name = f"library_{uuid.uuid4().hex}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE template0 {options}")
        return self._url(name)

    def _url(self, name):
        return f"postgresql://library:{quote(self.password, safe='')}@127.0.0.1:{self.port}/{name}"
