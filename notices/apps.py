from django.apps import AppConfig


class NoticesConfig(AppConfig):
    name = "notices"
    roles = {
        "read-only": "view_*",
        "circulation": "* -*_delivery view_delivery",
    }
