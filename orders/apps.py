from django.apps import AppConfig


class OrdersConfig(AppConfig):
    name = "orders"
    verbose_name = "Orders"
    menu_position = 2
    roles = {"read-only": "view_*", "acquisitions": "*"}
