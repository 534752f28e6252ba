"""Add a dump of the present schema: `python -m tests.formats NAME`. It works on a throw-away database."""

import io
import os
import sys
from zipfile import ZipFile

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from django.test import override_settings  # noqa: E402

from core.database import schema  # noqa: E402
from ops.backup import saving  # noqa: E402
from tests.formats import dumps, sample  # noqa: E402

if len(sys.argv) != 2 or (folder := dumps.HERE / sys.argv[1]).exists():
    sys.exit("Name a new folder, such as 0002: python -m tests.formats NAME")
with override_settings(ENCRYPTION_KEYS=[dumps.KEY], PASSWORD_HASHERS=dumps.HASHERS):
    schema.prepare()
    sample.fill()
    manifest = saving.save(file := io.BytesIO())
if empty := [table.name for table in manifest.tables if not table.rows]:
    sys.exit(f"Add rows to tests/formats/sample.py for: {', '.join(empty)}")
ZipFile(file).extractall(folder)
print(f"{manifest.rows} rows of {len(manifest.tables)} tables are in {folder}.")
