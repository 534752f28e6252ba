"""Every failure as FOLIO's error JSON or as its one line of text."""

import logging
import sys
from typing import Any, Self

from django.conf import settings
from django.core.exceptions import PermissionDenied, SuspiciousOperation, TooManyFieldsSent
from django.http import Http404, HttpRequest, HttpResponse
from django.template.loader import render_to_string
from rest_framework import exceptions

from core.api.media import JSON, TEXT
from core.api.outages import RETRY_SECONDS, outage
from core.cql.tree import BadQuery
from core.database.deadlines import TooSlow
from core.problems import Problem, Refused, shown
from core.values import json

log = logging.getLogger(__name__)

VERBS = {
    "list": "list",
    "retrieve": "get",
    "create": "add",
    "update": "update",
    "destroy": "delete",
    "destroy_many": "delete",
}
#: Where in `request.META` the web server puts the id that the request has in the log.
REQUEST_ID = "octavo.request_id"
INTERNAL = "internal server error, contact administrator"


class ApiError(Exception):
    """An HTTP error status, with the problems that its body lists."""

    def __init__(self, status: int, *problems: Problem, retry_after: int = 0) -> None:
        self.status, self.problems, self.retry_after = status, problems, retry_after

    @classmethod
    def because(cls, status: int, message: str, code: str = "genericError", retry_after: int = 0) -> Self:
        return cls(status, Problem("", message, code=code), retry_after=retry_after)


def bad_parameter(name: str, message: str, value: Any = "") -> ApiError:
    return ApiError(400, Problem(name, message, shown(value), "parameter"))


def _classify(error: Exception, view: Any) -> ApiError:
    match error:
        case ApiError():
            return error
        case Refused():
            return ApiError(view.refusal_status(), *error.problems)
        case BadQuery():
            return bad_parameter("query", str(error), view.request.query_params.get("query", ""))
        case TooSlow():
            return ApiError.because(400, f"{error}; narrow it or split it up", "tooSlow")
        case Http404():
            return ApiError.because(404, str(error) or f"{view.noun} not found", "notFound")
        case exceptions.NotAuthenticated() | exceptions.AuthenticationFailed():
            return ApiError.because(401, "unauthorized", "unauthorized")
        case PermissionDenied():
            return ApiError.because(403, str(error) or "forbidden", "permission_denied")
        case exceptions.APIException():
            return ApiError.because(error.status_code, str(error.detail), error.default_code)
        case TooManyFieldsSent():
            return ApiError.because(400, f"more parameters than the limit of {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS}")
        case SuspiciousOperation():
            return ApiError.because(400, "the request is malformed")
    if message := outage(error):
        log.error("%s: %s", message, error)
        return ApiError.because(503, message, "unavailable", retry_after=RETRY_SECONDS)
    log.error("request failed", exc_info=error)
    return ApiError.because(500, INTERNAL)


def _sentence(problem: Problem) -> str:
    if problem.code == "parameter":
        return f"malformed parameter '{problem.key}', {problem.message}"
    return str(problem)


def _as_text(error: ApiError, view: Any) -> str:
    text = "; ".join(map(_sentence, error.problems))
    verb = VERBS.get(getattr(view, "action", None) or "")
    if verb is None or error.status not in (400, 401, 403):
        return text
    if error.status == 401 and verb == "add":
        return f"unable to create {view.plural} -- {text}"
    return f"unable to {verb} {view.plural if verb == 'list' else view.noun} -- {text}"


def _as_json(error: ApiError) -> bytes:
    errors = [
        {
            "message": _sentence(problem),
            "type": "1",
            "code": problem.code,
            "parameters": [{"key": problem.key, "value": problem.value}] if problem.key else [],
        }
        for problem in error.problems
    ]
    return json.dumps({"errors": errors, "total_records": len(errors)})


def handle(exception: Exception, context: dict[str, Any]) -> HttpResponse:
    view = context["view"]
    error = _classify(exception, view)
    accept = view.request.META.get("HTTP_ACCEPT", "").lower()
    wants_text = view.text_errors or ("text/plain" in accept and "json" not in accept)
    if error.status in (409, 413) or (wants_text and error.status != 422):
        response = HttpResponse(_as_text(error, view), TEXT, error.status)
    else:
        response = HttpResponse(_as_json(error), JSON, error.status)
    if error.status == 401:
        response["WWW-Authenticate"] = "Bearer"
    if error.retry_after:
        response["Retry-After"] = error.retry_after
    return response


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return HttpResponse("not found", TEXT, 404)


def server_error(request: HttpRequest) -> HttpResponse:
    """For whatever fails outside the API's views: the admin, and middleware."""
    if message := outage(sys.exception()):
        return HttpResponse(message, TEXT, 503, headers={"Retry-After": RETRY_SECONDS})
    if request.path_info.startswith(("/admin/", "/oidc/")):
        # Without the request, since the usual frame of a page makes queries that may fail again.
        return HttpResponse(render_to_string("500.html", {"request_id": request.META.get(REQUEST_ID)}), status=500)
    return HttpResponse(INTERNAL, TEXT, 500)
