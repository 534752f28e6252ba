from collections.abc import Callable

from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest

Handler = Callable[[HttpRequest], HttpResponse]


def explain_refused_host(get_response: Handler) -> Handler:
    """Middleware that says what to set, where Django would answer a bare 400."""

    def middleware(request: HttpRequest) -> HttpResponse:
        try:
            request.get_host()
        except DisallowedHost:
            return HttpResponseBadRequest(
                "Octavo does not answer to this host name. Add the name to OCTAVO_ALLOWED_HOSTS and restart.",
                content_type="text/plain; charset=utf-8",
            )
        return get_response(request)

    return middleware
