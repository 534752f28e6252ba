from django.apps import AppConfig


class NoticesConfig(AppConfig):
    name = "notices"
    roles = {"read-only": "view_*", "circulation": "*"}
