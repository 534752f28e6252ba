from collections.abc import Iterator

from django.db.models import Q
from django.db.models.functions import Now
from procrastinate.contrib.django.models import ProcrastinateJob
from prometheus_client.core import GaugeMetricFamily as Gauge

from core.jobs import live_workers


def gauges() -> Iterator[Gauge]:
    jobs = ProcrastinateJob.objects
    due = jobs.filter(Q(scheduled_at=None) | Q(scheduled_at__lte=Now()), status="todo")
    yield Gauge("octavo_workers", "Job workers that are alive.", live_workers())
    yield Gauge("octavo_waiting_jobs", "Jobs that are due and have not started.", due.count())
    yield Gauge("octavo_failed_jobs", "Jobs that failed for good and are kept.", jobs.filter(status="failed").count())
