from django.apps import AppConfig


class NoticesConfig(AppConfig):
    name = "notices"
    verbose_name = "Notices"
    menu_position = 3
    roles = {
        "read-only": "view_*",
        "circulation": "* -*_delivery view_delivery",
    }
