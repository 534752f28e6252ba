"""Making a database ready for use."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.core.management import call_command
from django.db import NotSupportedError, connection
from django.db.migrations.executor import MigrationExecutor

OLDEST_POSTGRESQL = 15
MIGRATION_LOCK = int.from_bytes(b"octavo")
# Stands among the applied migrations during a run. Permissions and groups are made after the last migration,
# so an empty plan alone does not show that a run came to its end.
UNFINISHED = ("octavo", "unfinished")


def prepare() -> None:
    """Check that the database suits Octavo and bring its schema up to date. Any number of processes may at once."""
    _refuse_unsuitable()
    with _migration_lock():
        executor = MigrationExecutor(connection)
        plan = executor.migration_plan(executor.loader.graph.leaf_nodes())
        if plan or UNFINISHED in executor.loader.applied_migrations:
            executor.recorder.record_applied(*UNFINISHED)
            call_command("migrate", interactive=False, verbosity=0)
            executor.recorder.record_unapplied(*UNFINISHED)


def _refuse_unsuitable() -> None:
    if (version := int(_select("current_setting('server_version_num')")) // 10_000) < OLDEST_POSTGRESQL:
        raise NotSupportedError(f"it is PostgreSQL {version}, and Octavo needs {OLDEST_POSTGRESQL} or later")
    remedy = "create it with TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C.UTF-8', or another UTF-8 locale"
    if (encoding := _select("current_setting('server_encoding')")) != "UTF8":
        raise NotSupportedError(f"its encoding is {encoding}, not UTF8; {remedy}")
    if _select("lower('ÄÉЖI')") != "äéжi":
        raise NotSupportedError(f"its locale does not fold the case of non-ASCII letters as searches need; {remedy}")


@contextmanager
def _migration_lock() -> Iterator[None]:
    # Polled, because a statement that waits for the lock would deadlock with CREATE INDEX CONCURRENTLY.
    while not _select(f"pg_try_advisory_lock({MIGRATION_LOCK})"):
        time.sleep(0.1)
    try:
        yield
    finally:
        if connection.connection is not None and connection.is_usable():
            _select(f"pg_advisory_unlock({MIGRATION_LOCK})")


def _select(expression: str) -> Any:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT {expression}")
        return cursor.fetchone()[0]
