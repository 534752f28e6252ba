from django.db import Error
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from core.jobs import live_workers


@require_safe
@never_cache
def health(request: HttpRequest) -> JsonResponse:
    """For monitors and load balancers, so it needs no login. Without a worker, requests can still be served."""
    try:
        workers = live_workers()
    except Error:
        return JsonResponse({"status": "unavailable", "database": "unavailable", "worker": "unknown"}, status=503)
    return JsonResponse({"status": "ok", "database": "ok", "worker": "ok" if workers else "missing"})
