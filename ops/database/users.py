"""Who else uses the database. A restore, and some key rotations, need to have it alone."""

import time

from django.conf import settings
from django.db import connection

from core.database.schema import select_value
from ops.database.locks import is_free


def others_connected() -> bool:
    """Whether another Octavo process uses this database. One that has just ended gets a moment to be gone."""
    if "EMBEDDED_IN" in connection.settings_dict and not is_free(settings.DATA_DIR / "serve.lock"):
        return True  # an idle web server may have no connection
    for _ in range(20):
        if not select_value(
            "EXISTS (SELECT FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
            " AND application_name = current_setting('application_name'))"
        ):
            return False
        time.sleep(0.05)
    return True
