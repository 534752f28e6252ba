"""What `serve` costs when it has nothing to do."""

import time
from tempfile import TemporaryDirectory

from tests.benchmarks.measuring import report, seconds
from tests.support.installation import Installation


def run():
    with TemporaryDirectory() as folder, Installation(folder) as site:
        site.serve().stop()
        report("Ready on a second start", seconds(site.serve), "s", "under 5")
        client = site.client()
        for path in ["/ledger", "/admin/login/"] * 10:
            client.get(path).raise_for_status()
        time.sleep(62)  # until the worker has run its minute's jobs
        processes = site.processes()
        memory = sum(process.memory_full_info().pss for process in processes) / 1e6
        report("Idle memory with PostgreSQL (PSS)", memory, "MB", "under 400", f"{len(processes)} processes")
