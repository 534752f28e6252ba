"""Changing how a configuration's files are sent, for the API and the admin alike."""

from collections.abc import Mapping
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db import transaction

from core import actor
from core.database import encryption
from core.problems import Refused
from vouchers.models import DeliverySettings, ExportConfiguration, LoginKey
from vouchers.transfer import TransferError, keys

CHANGE_LOGIN = "vouchers.change_credentials"
SETTINGS = ["layout_id", "rename", "implicit_tls", "key_login", "mail_summary"]


@transaction.atomic
def change(configuration: ExportConfiguration, values: Mapping[str, object], private_key: str = "") -> None:
    """`values` has some of `SETTINGS`. With key login and no key yet, a pair is made."""
    configuration = ExportConfiguration.objects.select_for_update().get(pk=configuration.pk)
    settings = configuration.delivery
    changed = {name for name, value in values.items() if value != getattr(settings, name)}
    # Implicit TLS changes the protocol and the usual port, which is guarded wherever there is a login.
    guarded = {"key_login", "implicit_tls"} if hasattr(configuration, "credentials") else {"key_login"}
    if (private_key or changed & guarded) and not actor.current().may(CHANGE_LOGIN):
        raise PermissionDenied(f"changing how Octavo logs in requires permission: {CHANGE_LOGIN}")
    for name in changed:
        setattr(settings, name, values[name])
    if changed:
        settings.save()
    if private_key or (settings.key_login and not hasattr(configuration, "login_key")):
        set_key(configuration, private_key)


def set_key(configuration: ExportConfiguration, pasted: str = "") -> None:
    """Without a pasted one, a new pair is made."""
    try:
        private_key = keys.tidied(pasted) if pasted else keys.generate()
    except TransferError as error:
        raise Refused.because(str(error), key="privateKey") from None
    pair = {"public_key": keys.public_key(private_key), "encrypted_private_key": encryption.encrypt(private_key)}
    LoginKey.objects.update_or_create(export_config=configuration, defaults=pair)


def public_key(configuration: ExportConfiguration) -> str | None:
    in_use = configuration.delivery.key_login and hasattr(configuration, "login_key")
    return configuration.login_key.public_key if in_use else None


def of_group(group_id: UUID) -> DeliverySettings:
    return DeliverySettings.objects.filter(export_config__batch_group_id=group_id).first() or DeliverySettings()
