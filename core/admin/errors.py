"""A refused or missing page of the admin says so in words, and leads back."""

from collections.abc import Callable
from functools import wraps

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render

FORBIDDEN = "Not allowed", "You do not have the permission for this. If you need it, ask an administrator."
MISSING = "Page not found", "There is no such page. The address may be mistyped, or the record may have been deleted."


def with_error_pages(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """For the admin's views alone, so that the API keeps its own plain answers."""

    @wraps(view)
    def explained(request: HttpRequest, *args: object, **kwargs: object) -> HttpResponseBase:
        try:
            return view(request, *args, **kwargs)
        except PermissionDenied:
            return error_page(request, 403, *FORBIDDEN)
        except Http404:
            return error_page(request, 404, *MISSING)

    return explained


def error_page(request: HttpRequest, status: int, title: str, text: str) -> HttpResponse:
    context = admin.site.each_context(request) | {"title": title, "text": text}
    return render(request, "admin/octavo/error.html", context, status=status)
