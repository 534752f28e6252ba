"""The process that runs the embedded PostgreSQL for as long as any other process uses it.

It is started with the keeper's lock already held. Users share a second lock. Getting that one exclusively
means that the last of them has gone, by whatever death.
"""

import contextlib
import fcntl
import shutil
import signal
import sys
import threading
import time
from pathlib import Path

import psutil

from ops.database.cluster import Cluster, ClusterError
from ops.database.locks import open_lock

# After a crash, the old server's processes can hold its shared memory for a moment.
MOST_FAILED_STARTS = 10
POLL_SECONDS = 0.2


def keep(cluster: Cluster, unwanted: threading.Event) -> None:
    if not cluster.data.exists():
        cluster.create()
    server = cluster.running_server()  # left by a keeper that was killed
    failed_starts = 0
    try:
        while not unwanted.is_set():
            if server is None or has_ended(server):
                if failed_starts == MOST_FAILED_STARTS:
                    raise ClusterError("PostgreSQL does not start")
                server = cluster.start()
                failed_starts += 1
            elif failed_starts and cluster.is_ready():
                failed_starts = 0
            unwanted.wait(POLL_SECONDS)
    finally:
        if server is not None:
            stop(server)
        if cluster.socket_folder != cluster.folder:
            shutil.rmtree(cluster.socket_folder, ignore_errors=True)


def has_ended(server: psutil.Process) -> bool:
    try:
        server.wait(timeout=0)
        return True
    except psutil.TimeoutExpired:
        # An adopted server is not ours to reap, and in a container nobody may do it.
        try:
            return server.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True


def stop(server: psutil.Process) -> None:
    while not has_ended(server):
        with contextlib.suppress(psutil.NoSuchProcess):
            server.send_signal(signal.SIGINT)  # PostgreSQL's "fast" shutdown: clean, but waits for no client
        time.sleep(0.02)


def main() -> None:
    cluster = Cluster(Path(sys.argv[1]))
    users = open_lock(cluster.users_lock)
    unwanted = threading.Event()

    def outlast_users() -> None:
        fcntl.flock(users, fcntl.LOCK_EX)
        unwanted.set()

    threading.Thread(target=outlast_users, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        keep(cluster, unwanted)
    except (ClusterError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
