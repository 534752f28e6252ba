"""How accounts payable wants its files, and what a layout leaves behind: files, counters and misfits."""

import uuid

from django.core.exceptions import ValidationError
from django.db import models

from core.columns import FreeObject, choices
from core.models import Part, Record
from vouchers.models.batches import BatchVoucher
from vouchers.models.vouchers import Voucher


def validate_template(source: str) -> None:
    from vouchers.language import LayoutFault, compiled  # Jinja2 is slow to import

    try:
        compiled(source)
    except LayoutFault as fault:
        raise ValidationError(str(fault)) from None


def validate_encoding(name: str) -> None:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValidationError("must be an encoding, such as UTF-8, ASCII, ISO-8859-1 or windows-1252") from None


def validate_tables(tables: dict[str, object]) -> None:
    if not all(isinstance(table, dict) for table in tables.values()):
        raise ValidationError("must have an object for each table, which maps each key to a value or a row")


class Layout(Record):
    name = models.TextField()
    constants = FreeObject(null=True, blank=True)
    tables = FreeObject(null=True, blank=True, validators=[validate_tables])

    def __str__(self) -> str:
        return self.name


class LayoutFile(Part):
    parent = models.ForeignKey(Layout, models.CASCADE, related_name="files")
    name = models.TextField("file name", validators=[validate_template])
    body = models.TextField(blank=True, default="", validators=[validate_template])
    encoding = models.TextField(default="UTF-8", validators=[validate_encoding])
    line_end = models.TextField(choices=choices("LF", "CRLF"), default="LF")
    separator = models.TextField(null=True, blank=True)

    class Meta(Part.Meta):
        default_permissions = ()
        verbose_name = "file"

    def __str__(self) -> str:
        return self.name


class Counter(models.Model):
    """Not tied to its layout by a foreign key, so that a restored layout goes on counting."""

    layout_id = models.UUIDField()
    name = models.TextField()
    last = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["layout_id", "name"], name="one_counter_a_name")]


class KeptFile(models.Model):
    """What a layout made of a batch. It is never made again."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    batch = models.ForeignKey(BatchVoucher, models.CASCADE, related_name="kept_files")
    position = models.IntegerField()
    name = models.TextField()
    content = models.BinaryField()

    class Meta:
        default_permissions = ()
        ordering = ["position"]


class Misfit(models.Model):
    """Why the last export left a voucher out. It is only shown: every export tries the voucher again."""

    voucher = models.OneToOneField(Voucher, models.CASCADE, primary_key=True, related_name="misfit")
    layout = models.ForeignKey(Layout, models.CASCADE, related_name="+")
    reason = models.TextField()
    noted = models.DateTimeField()

    class Meta:
        default_permissions = ()
