"""Logging in to a configuration's server, with its stored credentials and remembered host key."""

import io
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db.models import F

from core.problems import Refused
from vouchers.models import Credentials, ExportConfiguration, HostKey
from vouchers.transfer import HostKeyChanged, Remote, TransferError, Trust, connect


@contextmanager
def logged_in(configuration: ExportConfiguration) -> Iterator[Remote]:
    destination = configuration.destination()
    try:
        username, password = configuration.credentials.username, configuration.credentials.password
    except Credentials.DoesNotExist:
        raise TransferError("Credentials for the upload were not found") from None
    except Refused as refused:
        raise TransferError(str(refused)) from None
    known = HostKey.objects.filter(server=destination.server)

    def remember(key: str) -> None:
        HostKey.objects.get_or_create(server=destination.server, defaults={"key": key})

    key = known.values_list("key", flat=True).first()
    trust = Trust(allowed_hosts=settings.UPLOAD_HOSTS, ca_file=settings.UPLOAD_CA_FILE, host_key=key, remember=remember)
    try:
        with connect(destination, username, password or "", trust=trust) as remote:
            yield remote
    except HostKeyChanged as changed:
        known.update(offered_key=changed.offered)
        raise


def try_login(configuration: ExportConfiguration) -> str:
    with logged_in(configuration):
        protocol = configuration.destination().protocol
        return f"Successfully logged in to {protocol} with username: {configuration.credentials.username}"


def try_writing(configuration: ExportConfiguration) -> str:
    """Take the steps of an upload, under names of the kind that accounts payable leaves alone."""
    written, renamed = (f"octavo-test-{uuid.uuid4().hex}.part" for _ in range(2))
    with logged_in(configuration) as remote:
        try:
            remote.enter_directory(create=True)
            remote.write(written, io.BytesIO(b"A connection test by Octavo. This file can be deleted.\n"))
            remote.rename(written, renamed)
        except TransferError as error:
            with suppress(TransferError):
                remote.remove(written)
            raise TransferError(f"The login works, but uploads would fail. {error}") from None
        try:
            remote.remove(renamed)
        except TransferError as error:
            return f"The login works and files can be uploaded, but the test file is still there. {error}."
    return "The login works, and a test file was written, renamed and removed."


def accept_host_key(host: HostKey, shown_key: str) -> bool:
    """Trust the key that staff have looked at, unless the server has offered yet another since."""
    offered = HostKey.objects.filter(pk=host.pk, offered_key=shown_key)
    return bool(offered.update(key=F("offered_key"), offered_key=None))
