"""Gives each request an id, a log line and a place in the metrics."""

import logging
import random
import re
import time
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase

from core.api.errors import REQUEST_ID
from ops.monitoring import durations
from ops.monitoring.logs import request_id

log = logging.getLogger(__name__)

Handler = Callable[[HttpRequest], HttpResponseBase]
NOTES = "octavo.notes"


def observed(application: WSGIApplication) -> WSGIApplication:
    """Wraps Django from outside, so that a request which is refused for its body is seen too."""

    def wrapper(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        started = time.perf_counter()
        identifier = f"{random.getrandbits(128):032x}"
        environ[REQUEST_ID] = identifier
        notes = environ[NOTES] = {"route": "other"}

        def answer(status: str, headers: list[tuple[str, str]], *error: Any) -> Any:
            _record(environ, notes["route"], status[:3], time.perf_counter() - started)
            return start_response(status, [*headers, ("X-Request-Id", identifier)], *error)

        previous = request_id.set(identifier)
        try:
            return application(environ, answer)
        finally:
            request_id.reset(previous)

    return wrapper


def note_route(get_response: Handler) -> Handler:
    """Middleware that tells `observed` which URL pattern answered. Patterns are few, whereas paths are endless."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        if notes := request.META.get(NOTES):
            if request.resolver_match:
                notes["route"] = _readable(request.resolver_match.route)
            elif request.path_info.startswith(settings.STATIC_URL):
                notes["route"] = settings.STATIC_URL
        return response

    return middleware


@cache
def _readable(pattern: str) -> str:
    """`^vouchers/(?P<id>[^/]+)/?$` as `/vouchers/<id>`."""
    return "/" + re.sub(r"\(\?P(<\w+>)[^)]*\)|/\?|[\^$\\]", r"\1", pattern)


def _record(environ: WSGIEnvironment, route: str, status: str, seconds: float) -> None:
    method = environ["REQUEST_METHOD"]
    if settings.METRICS_TOKEN:
        durations.observe(route, method, status, seconds)
    if log.isEnabledFor(logging.INFO):
        fields = {
            "method": method,
            "path": environ["PATH_INFO"].partition("?")[0],
            "route": route,
            "status": int(status),
            "duration_ms": round(1000 * seconds, 2),
            "client": environ.get("REMOTE_ADDR", ""),
        }
        log.info("request", extra={"fields": fields})
