"""Password checks for the API and the admin, slowed after repeated failures."""

from datetime import timedelta
from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.db.models import Count, Max
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from accounts.models import LoginAttempt

MEMORY = timedelta(minutes=10)
# How many failed logins go without a pause. One address gets few and all together many, so that a stranger's guesses
# seldom keep the real user out.
FREE_FROM_ONE_ADDRESS, FREE_FROM_ANYWHERE = 5, 50


def _name_digest(username: str) -> str:
    return salted_hmac("login attempt", username.upper(), algorithm="sha256").hexdigest()


def _address(request: Any) -> str:
    return request.META.get("REMOTE_ADDR", "") if request else ""


def seconds_to_wait(request: Any, username: str) -> int:
    now, wait = timezone.now(), 0.0
    anywhere = LoginAttempt.objects.filter(name_digest=_name_digest(username), at__gt=now - MEMORY)
    here = anywhere.filter(address=_address(request))
    for attempts, free in (here, FREE_FROM_ONE_ADDRESS), (anywhere, FREE_FROM_ANYWHERE):
        found = attempts.aggregate(count=Count("pk"), last=Max("at"))
        if found["count"] >= free:
            pause = min(15 * 2 ** min(found["count"] - free, 10), MEMORY.total_seconds())
            wait = max(wait, pause - (now - found["last"]).total_seconds())
    return int(wait + 0.999)


class ThrottledBackend(ModelBackend):
    def authenticate(
        self, request: HttpRequest | None, username: str | None = None, password: str | None = None, **kwargs: Any
    ) -> Any:
        if username is None or password is None or seconds_to_wait(request, username):
            return None
        attempt = {"name_digest": _name_digest(username), "address": _address(request)}
        user = super().authenticate(request, username, password)
        if user is None:
            LoginAttempt.objects.create(**attempt)
        else:
            LoginAttempt.objects.filter(**attempt).delete()
        return user
