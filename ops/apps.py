from django.apps import AppConfig


class OpsConfig(AppConfig):
    name = "ops"

    def ready(self) -> None:
        from accounts import first_user
        from ops.serving.signals import starting

        starting.connect(first_user.create)
