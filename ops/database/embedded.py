"""Using the embedded PostgreSQL: the first process to need it starts it, and the last waits for it to stop."""

import atexit
import fcntl
import os
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path

from ops.database.cluster import Cluster, ClusterError, make_private_folder
from ops.database.locks import is_free, open_lock, try_lock

IMPORT_ROOT = Path(__file__).resolve().parents[2]
START_SECONDS = 300  # recovery after a crash can be long
STOP_SECONDS = 60
POLL_SECONDS = 0.02
LARGEST_LOG = 10 * 1024 * 1024

_attaching = threading.Lock()


def attach(folder: Path) -> Path:
    """Have the database in `folder` run for the rest of this process's life. Returns its socket's folder."""
    with _attaching:
        share = _share(folder)
        share.ensure_running()
    return share.cluster.socket_folder


class Share:
    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.keeper: subprocess.Popen[bytes] | None = None
        self.was_ready = False
        self.pid = os.getpid()
        if not cluster.data.exists():
            # A forgotten OCTAVO_DATA_DIR must not pass for an installation that has lost its data.
            print(f"Making a new, empty installation of Octavo in {cluster.folder.parent}", file=sys.stderr)
        make_private_folder(cluster.folder)
        self.lock = open_lock(cluster.users_lock)
        fcntl.flock(self.lock, fcntl.LOCK_SH)  # waits while a keeper is stopping
        atexit.register(self.leave)

    def ensure_running(self) -> None:
        """Only the first call waits: once the process is at work, an absent database must fail at once."""
        make_private_folder(self.cluster.socket_folder)
        self.ensure_keeper()
        deadline = time.monotonic() + START_SECONDS
        while not self.was_ready and not self.cluster.is_ready():
            if self.keeper and self.keeper.poll():
                raise ClusterError(f"{self.cluster.last_complaint()} (see {self.cluster.log})")
            if time.monotonic() > deadline:
                raise ClusterError(f"it is not ready after {START_SECONDS} seconds (see {self.cluster.log})")
            if not self.keeper or self.keeper.returncode is not None:
                self.ensure_keeper()
            time.sleep(POLL_SECONDS)
        self.was_ready = True

    def ensure_keeper(self) -> None:
        lock = open_lock(self.cluster.keeper_lock)
        try:
            if not try_lock(lock):
                return
            if self.cluster.log.exists() and self.cluster.log.stat().st_size > LARGEST_LOG:
                self.cluster.log.replace(self.cluster.log.with_suffix(".log.1"))
            with self.cluster.log.open("ab") as log:
                self.keeper = subprocess.Popen(
                    [sys.executable, "-m", "ops.database.keeper", str(self.cluster.folder)],
                    cwd=IMPORT_ROOT,
                    env={name: value for name, value in os.environ.items() if not name.startswith(("PG", "OCTAVO_"))},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    pass_fds=[lock],
                    start_new_session=True,  # Ctrl-C must not stop the database before its users
                )
        finally:
            os.close(lock)

    def leave(self) -> None:
        if os.getpid() != self.pid or not self.cluster.folder.exists():
            return
        if self.cluster.running_server():
            self.ensure_keeper()  # if it was killed, nothing else would stop the server
        os.close(self.lock)
        deadline = time.monotonic() + STOP_SECONDS
        while self.keeper_runs() and not self.has_users() and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)

    def keeper_runs(self) -> bool:
        return bool(self.keeper and self.keeper.poll() is None) or not is_free(self.cluster.keeper_lock)

    def has_users(self) -> bool:
        """Users hold the lock shared, and a keeper that is stopping holds it exclusively."""
        return not is_free(self.cluster.users_lock) and is_free(self.cluster.users_lock, fcntl.LOCK_SH)


@cache
def _share(folder: Path) -> Share:
    return Share(Cluster(folder))
