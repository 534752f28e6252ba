"""Where a batch group's files go, when, and with what login."""

from datetime import time
from typing import TYPE_CHECKING, Self

import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import PermissionDenied
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from core import actor
from core.columns import FolioUUID, choices
from core.database import encryption
from core.models import Record
from vouchers.transfer import Destination, TransferError

if TYPE_CHECKING:
    from vouchers.models.delivery import DeliverySettings

WEEKDAYS = choices("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class ExportConfiguration(Record):
    batch_group_id = FolioUUID(
        "batch group", unique=True, error_messages={"unique": "This batch group has a configuration already."}
    )
    enable_scheduled_export = models.BooleanField("export on a schedule", default=False)
    format = models.TextField(
        "file format", choices=[("Application/json", "JSON"), ("Application/xml", "XML")], default="Application/json"
    )
    start_time = models.TimeField("time of day", default=time(0, 0))
    upload_uri = models.TextField("server address", null=True, blank=True)
    upload_directory = models.TextField("folder", null=True, blank=True)
    ftp_format = models.TextField("protocol", choices=choices("SFTP", "FTP"), null=True, blank=True)
    ftp_port = models.IntegerField(
        "port", null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(65535)]
    )
    weekdays = ArrayField(models.TextField(choices=WEEKDAYS), default=list, blank=True)

    class Meta:
        triggers = [
            # A trigger, so that no way of switching a schedule on can skip setting its "export from" date.
            pgtrigger.Trigger(
                name="note_schedule",
                when=pgtrigger.After,
                operation=pgtrigger.Insert | pgtrigger.Update,
                condition=pgtrigger.Condition("NEW.enable_scheduled_export"),
                func="""
                    IF (OLD.enable_scheduled_export, OLD.batch_group_id, OLD.start_time, OLD.weekdays)
                        IS DISTINCT FROM (true, NEW.batch_group_id, NEW.start_time, NEW.weekdays) THEN
                        INSERT INTO vouchers_schedule (batch_group_id, export_from, counts_from) VALUES (
                            NEW.batch_group_id,
                            date_trunc('milliseconds', clock_timestamp()),
                            date_trunc('minute', clock_timestamp())
                        ) ON CONFLICT (batch_group_id) DO UPDATE SET counts_from = excluded.counts_from;
                    END IF;
                    RETURN NULL;
                """,
            )
        ]

    def __str__(self) -> str:
        group = self._meta.apps.get_model("vouchers.BatchGroup").objects.filter(pk=self.batch_group_id).first()
        return f"Export configuration of {group or 'an unknown batch group'}"

    @property
    def download_only(self) -> bool:
        return not (self.upload_uri or "").strip()

    @property
    def login_name(self) -> str:
        return self.credentials.username if hasattr(self, "credentials") else ""

    @property
    def delivery(self) -> "DeliverySettings":
        """The stored settings, or else unsaved ones with the defaults."""
        model = self._meta.apps.get_model("vouchers.DeliverySettings")
        return getattr(self, "stored_delivery", None) or model(export_config_id=self.pk)

    def destination(self) -> Destination:
        place = self.upload_uri, self.ftp_format, self.ftp_port, self.upload_directory
        return Destination.parse(*place, implicit_tls=self.delivery.implicit_tls)

    def _server(self) -> tuple[str, str] | None:
        try:
            destination = self.destination()
        except TransferError:
            return None
        return destination.protocol, destination.server

    def check_change(self, stored: Self) -> None:
        # Whoever can point the login at another server can read the password there.
        needed = "vouchers.change_credentials"
        if self._server() != stored._server() and not actor.current().may(needed) and hasattr(stored, "credentials"):
            raise PermissionDenied(f"changing the host, port or protocol of a login requires permission: {needed}")


class Credentials(Record):
    export_config = models.OneToOneField(ExportConfiguration, models.CASCADE, related_name="credentials")
    username = models.TextField("user name")
    encrypted_password = models.TextField(null=True, editable=False)

    class Meta:
        verbose_name = verbose_name_plural = "credentials"
        permissions = [("test_credentials", "Can test credentials")]

    def __str__(self) -> str:
        return self.username

    @property
    def password(self) -> str | None:
        return None if self.encrypted_password is None else encryption.decrypt(self.encrypted_password)


class HostKey(models.Model):
    """The key that an SFTP server showed at first contact, and the other one that it has shown since."""

    server = models.TextField(unique=True, editable=False)
    key = models.TextField(editable=False)
    offered_key = models.TextField(null=True, editable=False)

    class Meta:
        default_permissions = ["view", "change"]

    def __str__(self) -> str:
        return self.server
