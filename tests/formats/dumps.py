"""Each folder here is an unpacked backup from an earlier schema. None is ever changed or removed."""

import io
import json
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

from django.contrib.contenttypes.models import ContentType
from django.db import transaction
from django.test import override_settings

from ops.backup import restoring, tables

HERE = Path(__file__).parent
DUMPS = sorted(manifest.parent for manifest in HERE.glob("*/manifest.json"))
#: The encryption key of every dump, and the password of its users.
KEY = "c2FtcGxlLWtleS1vZi10aGUtZm9ybWF0LWR1bXBzISE="
PASSWORD = "sample"
HASHERS = ["django.contrib.auth.hashers.PBKDF2PasswordHasher"]


def manifest(dump):
    return json.loads((dump / "manifest.json").read_text())


def packed(dump, replaced=None):
    """The backup file. `replaced` gives members another content, or None to leave them out."""
    members = {str(path.relative_to(dump)): path.read_bytes() for path in dump.rglob("*.*")} | (replaced or {})
    file = io.BytesIO()
    with ZipFile(file, "w") as zipped:
        for name, content in members.items():
            if content is not None:
                zipped.writestr(name, content)
    return file


def ignore_other_tests():
    """Their threads may still be connected. It lasts until the transaction ends."""
    tables.run("SET LOCAL application_name = 'restoring'")


@contextmanager
def restored(dump):
    """The test database holds the dump until the block ends. Gives what the operator is told."""
    try:
        with override_settings(ENCRYPTION_KEYS=[KEY], PASSWORD_HASHERS=HASHERS), transaction.atomic():
            ignore_other_tests()
            yield restoring.restore(packed(dump), overwrite=True)[1]
            transaction.set_rollback(True)
    finally:
        ContentType.objects.clear_cache()
