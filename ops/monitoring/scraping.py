"""`/metrics`. An app contributes to it with a module `metrics` that has `gauges()`."""

from collections.abc import Iterator

from django.conf import settings
from django.db import Error
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily

from core.api.media import TEXT
from core.contributions import contributed
from ops.monitoring import durations, job_metrics


class Everything:
    def collect(self) -> Iterator[Metric]:
        yield from durations.collect()
        try:
            stored, up = list(_gauges()), 1
        except Error:
            stored, up = [], 0
        yield GaugeMetricFamily("octavo_database_up", "Whether the database answers.", up)
        yield from stored


def _gauges() -> Iterator[Metric]:
    for module in job_metrics, *contributed("metrics"):
        yield from module.gauges()


@csrf_exempt
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not constant_time_compare(token, settings.METRICS_TOKEN):
        return HttpResponse("unauthorized", TEXT, 401, headers={"WWW-Authenticate": "Bearer"})
    if request.method not in ("GET", "HEAD"):
        return HttpResponseNotAllowed(("GET", "HEAD"))
    return HttpResponse(generate_latest(Everything()), CONTENT_TYPE_PLAIN_0_0_4)
