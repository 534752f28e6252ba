"""Upkeep of the job queue and of other short-lived rows."""

import logging
from datetime import timedelta

from django.utils import timezone
from procrastinate import JobContext
from procrastinate.contrib.django import app
from procrastinate.exceptions import UniqueViolation
from procrastinate.jobs import Status

from core.jobs import SILENT_SECONDS
from core.models import StagedFile, Submission

logger = logging.getLogger(__name__)

KEEP_SUCCEEDED_HOURS = 24
KEEP_FAILED_HOURS = 30 * 24


@app.periodic(cron="* * * * *")
@app.task(name="core.retry_stalled_jobs", pass_context=True)
async def retry_stalled_jobs(context: JobContext, timestamp: int) -> None:
    """Queue again what a dead worker was doing, which would otherwise hold its lock for ever.

    This task takes no lock itself, since nothing would free that one.
    """
    jobs = context.app.job_manager
    for job in await jobs.get_stalled_jobs(seconds_since_heartbeat=SILENT_SECONDS):
        logger.warning("Job %s (%s) lost its worker and is queued again.", job.id, job.task_name)
        try:
            await jobs.retry_job(job)
        except UniqueViolation:
            # A job with the same queueing lock is waiting already, and will do the work.
            await jobs.finish_job(job, Status.ABORTED, delete_job=False)


@app.periodic(cron="17 * * * *")
@app.task(name="core.prune_old_jobs", pass_context=True)
async def prune_old_jobs(context: JobContext, timestamp: int) -> None:
    jobs = context.app.job_manager
    await jobs.delete_old_jobs(nb_hours=KEEP_SUCCEEDED_HOURS)
    await jobs.delete_old_jobs(
        nb_hours=KEEP_FAILED_HOURS, include_failed=True, include_cancelled=True, include_aborted=True
    )


@app.periodic(cron="11 * * * *")
@app.task(name="core.prune_staged_files")
def prune_staged_files(timestamp: int) -> None:
    StagedFile.objects.filter(created__lt=timezone.now() - timedelta(hours=6)).delete()
    Submission.objects.filter(created__lt=timezone.now() - timedelta(days=1)).delete()
