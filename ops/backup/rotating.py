"""Moving stored secrets to a new key. No key is ever removed, so a crash at any point leaves them all readable."""

import os
from collections.abc import Iterator
from typing import Any

from cryptography.fernet import Fernet
from django.db import transaction

from core import actor
from core.database import encryption, schema
from core.history.attribution import UNRECORDED_CHANNEL
from core.management.output import replacing
from core.problems import Refused
from ops.backup import hooks
from ops.database.users import others_connected


def unreadable() -> int:
    count = 0
    for *_, token in _secrets():
        try:
            encryption.decrypt(token)
        except Refused:
            count += 1
    return count


def rotate() -> int:
    """Returns how many secrets are now under the newest key."""
    with schema.migration_lock():
        if count := unreadable():
            raise Refused.because(
                f"The encryption key is needed: {count} of the stored passwords cannot be read with the keys here. "
                "Add their key, or enter them again."
            )
        if not os.environ.get("OCTAVO_ENCRYPTION_KEY"):
            _add_key_to_file()
        elif len(encryption.keys()) == 1:
            raise Refused.because("Put a new key first in OCTAVO_ENCRYPTION_KEY, then a comma and the old one.")
        elif others_connected():
            raise Refused.because("Another Octavo process is running, and may lack the new key. Stop each one first.")
        # The passwords stay the same, so the history must not say that they changed.
        with actor.acting(UNRECORDED_CHANNEL), transaction.atomic():
            return sum(
                row.update(**{field: encryption.encrypt(encryption.decrypt(token))}) for row, field, token in _secrets()
            )


def _secrets() -> Iterator[tuple[Any, str, str]]:
    """Each row comes as a query for its id and its secret, so a password that is entered meanwhile stays."""
    for columns in hooks.named("ENCRYPTED"):
        for model, field in columns:
            for pk, token in model.objects.exclude(**{field: None}).values_list("pk", field):
                yield model.objects.filter(pk=pk, **{field: token}), field, token


def _add_key_to_file() -> None:
    path, keys = encryption.key_file().resolve(), [Fernet.generate_key().decode(), *encryption.keys()]
    with replacing(path) as file:
        os.fchown(file.fileno(), path.stat().st_uid, -1)  # root may be doing this for the user who serves
        file.write(f"{','.join(keys)}\n".encode())
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)  # the key must outlast a power cut before anything depends on it
    finally:
        os.close(folder)
