from typing import Any

from core import encryption
from core.backup import rotating
from core.backup.command import failing_plainly
from core.management.base import OctavoCommand


class Command(OctavoCommand):
    help = "Encrypt the stored passwords with a new key: a generated one, or the first in OCTAVO_ENCRYPTION_KEY."

    def handle(self, *args: Any, **options: Any) -> None:
        with failing_plainly(encryption.key_file(), "The passwords are as they were."):
            count = rotating.rotate()
        newest = encryption.fingerprint(encryption.keys()[0])
        self.stdout.write(f"Passwords encrypted with the newest key (fingerprint {newest}): {count}.")
        self.stdout.write("Keep a copy of that key. Earlier backups still need the earlier keys.")
