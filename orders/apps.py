from django.apps import AppConfig


class OrdersConfig(AppConfig):
    name = "orders"
    roles = {"read-only": "view_*", "acquisitions": "*"}
