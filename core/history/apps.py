from typing import Any

from django.apps import AppConfig, apps
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate


class HistoryConfig(AppConfig):
    name = "core.history"

    def ready(self) -> None:
        from core.history import attribution

        connection_created.connect(attribution.install)
        post_migrate.connect(_drop_permissions, sender=apps.get_app_config("pghistory"))


def _drop_permissions(sender: AppConfig, **kwargs: Any) -> None:
    """The tables of pghistory itself stay empty, so their permissions would only clutter the form of a group."""
    kwargs.get("apps", apps).get_model("auth.Permission").objects.filter(content_type__app_label=sender.label).delete()
