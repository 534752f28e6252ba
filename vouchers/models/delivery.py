"""Octavo's own settings for a configuration. They lie beside it, so that a FOLIO client's PUT cannot wipe them."""

from django.db import models

from core.database import encryption
from core.models import Record
from vouchers.models.configurations import ExportConfiguration
from vouchers.models.layouts import Layout


class DeliverySettings(Record):
    export_config = models.OneToOneField(ExportConfiguration, models.CASCADE, related_name="stored_delivery")
    layout = models.ForeignKey(Layout, models.PROTECT, null=True, blank=True, related_name="uses")
    rename = models.BooleanField("write under a temporary name", default=True)
    implicit_tls = models.BooleanField("implicit TLS", default=False)
    key_login = models.BooleanField("log in with a key", default=False)
    mail_summary = models.BooleanField("mail operators a summary of each run", default=False)

    class Meta:
        default_permissions = ()
        verbose_name = verbose_name_plural = "delivery settings"

    def __str__(self) -> str:
        return "how files are sent"


class LoginKey(Record):
    """It stays while `key_login` is off, so that switching that on again needs no new word with accounts payable."""

    export_config = models.OneToOneField(ExportConfiguration, models.CASCADE, related_name="login_key")
    public_key = models.TextField()
    encrypted_private_key = models.TextField("private key", editable=False)

    class Meta:
        default_permissions = ()

    @property
    def private_key(self) -> str:
        return encryption.decrypt(self.encrypted_private_key)
