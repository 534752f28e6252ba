"""The worker's entry points. Each is safe to repeat, since a job whose worker died is run again."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from procrastinate.contrib.django import app

from core import actor
from core.backup import pause
from core.jobs import WHILE_DATABASE_IS_AWAY, database_is_away
from vouchers import exporting, schedule


@contextmanager
def _never_left_pending(**work: Any) -> Iterator[None]:
    with actor.acting("job"):
        try:
            yield
        except Exception as error:
            if database_is_away(error):
                raise
            cause = error.strerror if isinstance(error, OSError) else type(error).__name__
            exporting.abandon(f"Octavo could not finish the export ({cause}); the log says more", **work)
            raise


@app.task(name="vouchers.run_export", retry=WHILE_DATABASE_IS_AWAY)
def run_export(run_id: int) -> None:
    with _never_left_pending(run_id=run_id):
        if pending := exporting.generate(run_id):
            exporting.deliver(pending.pk)


@app.task(name="vouchers.upload", retry=WHILE_DATABASE_IS_AWAY)
def upload(upload_id: str) -> None:
    with _never_left_pending(upload_id=upload_id):
        exporting.deliver(upload_id)


@app.periodic(cron="* * * * *")
@app.task(name="vouchers.start_due_exports")
def start_due_exports(timestamp: int) -> None:
    if pause.current():
        return
    with actor.acting("job"):
        schedule.start_due()
