"""The real settings on a throw-away data folder. Each test process has its own, and so its own PostgreSQL."""

import atexit
import os
import shutil
import tempfile

for _name in [name for name in os.environ if name.startswith("OCTAVO_")]:
    del os.environ[_name]
os.environ["OCTAVO_DATA_DIR"] = tempfile.mkdtemp(prefix="octavo-test-")
# Exit handlers run in reverse, so the database has stopped by the time this one runs.
atexit.register(shutil.rmtree, os.environ["OCTAVO_DATA_DIR"], ignore_errors=True)

from config.settings import *  # noqa: E402, F403
from config.settings import DATABASES  # noqa: E402

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
DATABASES["default"]["OPTIONS"]["options"] = "-c synchronous_commit=off"
# Every test client would otherwise index all static files anew.
WHITENOISE_AUTOREFRESH = True
