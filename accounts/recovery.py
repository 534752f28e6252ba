from django.apps import apps
from psycopg import sql

_READY_MADE = sorted({role for app in apps.get_app_configs() for role in getattr(app, "roles", {})})

WHEN_NEW = {
    "accounts_user": "username = 'admin'",
    "accounts_token": "kind <> 'long-lived'",
    "accounts_loginattempt": "true",
    "auth_group": f"name IN ({', '.join(map(sql.quote, _READY_MADE))})",
}
