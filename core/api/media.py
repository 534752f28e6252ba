"""Requests and answers are JSON with exact decimals, whatever `Accept` says."""

from typing import Any

from django.http import HttpResponse
from rest_framework import exceptions, negotiation, parsers, renderers
from rest_framework.request import Request

from core.values import json

JSON, TEXT = "application/json", "text/plain; charset=utf-8"


class JSONParser(parsers.BaseParser):
    media_type = JSON

    def parse(self, stream: Any, media_type: Any = None, parser_context: Any = None) -> Any:
        return body(parser_context["request"])


class JSONRenderer(renderers.BaseRenderer):
    media_type, format, charset = JSON, "json", None

    def render(self, data: Any, accepted_media_type: Any = None, renderer_context: Any = None) -> bytes:
        return b"" if data is None else json.dumps(data)


class AlwaysJSON(negotiation.BaseContentNegotiation):
    def select_parser(self, request: Request, parsers: Any) -> Any:
        return parsers[0]  # asked for by the CSRF check of a user who is signed in to the admin

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


def body(request: Request) -> dict[str, Any]:
    """The request's JSON object. `request.data` would take an empty body for `{}` and refuse an untyped one."""
    media_type = request.META.get("CONTENT_TYPE", "").partition(";")[0].strip().lower()
    if media_type not in ("", JSON) and not media_type.endswith("+json"):
        raise exceptions.UnsupportedMediaType(media_type, f"Content-Type must be {JSON}")
    try:
        data = json.loads(request.body)
    except json.BadJSON as error:
        raise exceptions.ParseError(str(error)) from None
    if not isinstance(data, dict):
        raise exceptions.ParseError("the body must be a JSON object")
    return data


def no_content() -> HttpResponse:
    response = HttpResponse(status=204)
    del response["Content-Type"]
    return response
