from django.apps import AppConfig
from django.db.models.signals import post_migrate


class AccountsConfig(AppConfig):
    name = "accounts"
    verbose_name = "Access"
    menu_position = 5

    def ready(self) -> None:
        from accounts import first_user, roles
        from core.serving.signals import starting

        post_migrate.connect(roles.grant, sender=self)
        starting.connect(first_user.create)
