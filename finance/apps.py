from django.apps import AppConfig


class FinanceConfig(AppConfig):
    name = "finance"
    roles = {"read-only": "view_*", "finance": "*", "acquisitions": "view_*"}
