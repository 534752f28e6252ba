"""The ready-made groups. Each app's config says in `roles` what they may do there."""

from fnmatch import fnmatchcase
from typing import Any

from django.apps import apps
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import Group, Permission


def _matches(codename: str, patterns: str) -> bool:
    """`patterns` is like `view_* -*_credentials`, where the last one that fits decides."""
    fitting = [pattern for pattern in patterns.split() if fnmatchcase(codename, pattern.lstrip("-"))]
    return bool(fitting) and not fitting[-1].startswith("-")


def grant(**kwargs: Any) -> None:
    """Runs after each migration, so that the groups cover new records. It takes no permission away."""
    if kwargs.get("plan") and any(backwards for _, backwards in kwargs["plan"]):
        return
    for app in apps.get_app_configs():
        for role, patterns in getattr(app, "roles", {}).items():
            create_permissions(app, verbosity=0)
            offered = Permission.objects.filter(content_type__app_label=app.label)
            group, _ = Group.objects.get_or_create(name=role)
            group.permissions.add(*(permission for permission in offered if _matches(permission.codename, patterns)))
