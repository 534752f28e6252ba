from django.apps import AppConfig


class FinanceConfig(AppConfig):
    name = "finance"
    verbose_name = "Finance"
    menu_position = 4
    roles = {"read-only": "view_*", "finance": "*", "acquisitions": "view_*"}
