"""Who is making the current change, through what, and with which permissions."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from django.db.models import Model
from django.http import HttpRequest, HttpResponseBase


def permission_name(model: type[Model], verb: str) -> str:
    """As `has_perm` takes it: `finance.view_fund` for the model Fund and the verb "view"."""
    return f"{model._meta.app_label}.{verb}_{model._meta.model_name}"


@dataclass(frozen=True)
class Actor:
    channel: str
    request: HttpRequest | None = None
    #: Ties together in the history what was changed under one `acting`.
    request_id: str = ""

    @property
    def user(self) -> Any:
        # Read late: the API authenticates after the middleware has run.
        user = getattr(self.request, "user", None)
        return user if user is not None and user.is_authenticated else None

    @property
    def name(self) -> str:
        return self.user.get_username() if self.user else self.channel

    def may(self, permission: str) -> bool:
        """Commands and jobs hold every permission, since whoever runs them holds the database."""
        return self.request is None or self.request.user.has_perm(permission)


_actor: ContextVar[Actor | None] = ContextVar("actor", default=None)


def current() -> Actor:
    return _actor.get() or Actor("command")


@contextmanager
def acting(channel: str, request: HttpRequest | None = None) -> Iterator[None]:
    previous = _actor.set(Actor(channel, request or current().request, uuid.uuid4().hex))
    try:
        yield
    finally:
        _actor.reset(previous)


class ActorMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        with acting("admin" if request.path_info.startswith("/admin/") else "API", request):
            return self.get_response(request)
