"""A refused or missing page of the admin says so in words, and leads back."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

FORBIDDEN = "Not allowed", "You do not have the permission for this. If you need it, ask an administrator."
MISSING = "Page not found", "There is no such page. The address may be mistyped, or the record may have been deleted."


def with_error_pages(admin_view: Callable[..., Any]) -> Callable[..., Any]:
    """Wraps the site's `admin_view`, so that the API keeps its own plain answers."""

    def explaining_admin_view(view: Callable[..., Any], cacheable: bool = False) -> Any:
        @wraps(view)
        def explained(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            try:
                return view(request, *args, **kwargs)
            except PermissionDenied:
                return _page(request, 403, *FORBIDDEN)
            except Http404:
                return _page(request, 404, *MISSING)

        return admin_view(explained, cacheable)

    return explaining_admin_view


def _page(request: HttpRequest, status: int, title: str, text: str) -> HttpResponse:
    context = admin.site.each_context(request) | {"title": title, "text": text}
    return render(request, "admin/octavo/error.html", context, status=status)
