"""Logging in to a configuration's server, with its stored credentials and remembered host key."""

import io
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db.models import F

from core.problems import Refused
from vouchers.models import Credentials, ExportConfiguration, HostKey, LoginKey
from vouchers.transfer import HostKeyChanged, Remote, TransferError, Trust, connect


@contextmanager
def logged_in(configuration: ExportConfiguration) -> Iterator[Remote]:
    destination = configuration.destination()
    try:
        username, password = configuration.credentials.username, configuration.credentials.password
        private_key = configuration.login_key.private_key if configuration.delivery.key_login else ""
    except Credentials.DoesNotExist:
        raise TransferError("Credentials for the upload were not found") from None
    except LoginKey.DoesNotExist:
        raise TransferError("The login has no key. Press “Make a new key” on the configuration") from None
    except Refused as refused:
        raise TransferError(str(refused)) from None
    known = HostKey.objects.filter(server=destination.server)

    def remember(key: str) -> None:
        HostKey.objects.get_or_create(server=destination.server, defaults={"key": key})

    key = known.values_list("key", flat=True).first()
    trust = Trust(allowed_hosts=settings.UPLOAD_HOSTS, ca_file=settings.UPLOAD_CA_FILE, host_key=key, remember=remember)
    try:
        with connect(destination, username, password or "", trust=trust, private_key=private_key) as remote:
            yield remote
    except HostKeyChanged as changed:
        known.update(offered_key=changed.offered)
        raise


def try_login(configuration: ExportConfiguration) -> str:
    with logged_in(configuration):
        protocol = configuration.destination().protocol
        return f"Successfully logged in to {protocol} with username: {configuration.credentials.username}"


def with_advice(error: TransferError) -> TransferError:
    """For a refused rename, or a temporary name that was refused before anything was written."""
    if error.transient or not error.answered or "passive" in str(error):
        return error
    advice = "If the server allows no renaming or no .part names, switch off “Write under a temporary name” (rename)"
    return TransferError(f"{error}. {advice}", answered=True)


def try_writing(configuration: ExportConfiguration) -> str:
    """Take the steps of an upload with a file that says what it is. Raises TransferError where an upload would."""
    renames, stem = configuration.delivery.rename, f"octavo-test-{uuid.uuid4().hex}"
    # A server that refuses temporary names goes by the ending, so without them the test needs the true one.
    first, last = (f"{stem}.part", f"{stem}_2.part") if renames else (f"{stem}{_ending(configuration)}",) * 2
    with logged_in(configuration) as remote:
        text = io.BytesIO(b"A connection test by Octavo. This file can be deleted.\n")
        try:
            remote.enter_directory(create=True)
            try:
                remote.write(first, text)
                if renames:
                    text.seek(0)
                    remote.rename(first, last, replace=not configuration.delivery.layout_id)
            except TransferError as error:
                raise (with_advice(error) if renames and not text.tell() else error) from None
        except TransferError as error:
            with suppress(TransferError):
                remote.remove(first)
            raise TransferError(
                ". ".join(["The login works, but uploads would fail", *remote.remarks, str(error)])
            ) from None
        try:
            remote.remove(last)
            verdict = f"The login works, and a test file was written{', renamed' * renames} and removed"
        except TransferError as error:
            verdict = f"The login works and files can be uploaded, but the test file is still there. {error}"
        return ". ".join([verdict, *remote.remarks]) + "."


def _ending(configuration: ExportConfiguration) -> str:
    if (layout := configuration.delivery.layout) is None:
        return f".{configuration.format.removeprefix('Application/')}"
    ending = re.search(r"\.\w{1,10}$", layout.files.values_list("name", flat=True).first() or "")
    return ending[0] if ending else ""


def accept_host_key(host: HostKey, shown_key: str) -> bool:
    """Trust the key that staff have looked at, unless the server has offered yet another since."""
    offered = HostKey.objects.filter(pk=host.pk, offered_key=shown_key)
    return bool(offered.update(key=F("offered_key"), offered_key=None))
