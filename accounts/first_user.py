import secrets
from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.db import IntegrityError, transaction

from accounts.models import User


def create(say: Callable[[str], None], **kwargs: Any) -> None:
    """Make `admin` on an installation that has no administrator yet."""
    if User.objects.filter(is_superuser=True).exists():
        return
    password = settings.ADMIN_PASSWORD or secrets.token_urlsafe(12)
    try:
        with transaction.atomic():
            User.objects.create_superuser("admin", password=password)
    except IntegrityError:
        return  # another server was quicker, or someone took the name
    told = "the password in OCTAVO_ADMIN_PASSWORD" if settings.ADMIN_PASSWORD else f"password {password} (shown once)"
    say(f"Created the user admin with {told}")
