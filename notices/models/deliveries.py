"""What the sender has done, and what it could not do."""

from typing import Self

from django.db import models

from core.columns import FolioUUID
from core.models import Record
from core.problems import Refused
from notices.models.scheduled import EVENTS, FORMATS


class Delivery(Record):
    """How one notice ended for one of its run times. While this row exists, that run is not sent again."""

    class Outcome(models.TextChoices):
        SENT = "Sent"
        SUPERSEDED = "Superseded"
        ENDED = "Ended"
        DROPPED = "Dropped"

    notice_id = FolioUUID("notice")
    run_time = models.DateTimeField("was due")
    date = models.DateTimeField("when")
    outcome = models.TextField(choices=Outcome)
    reason = models.TextField(null=True, blank=True)
    format = models.TextField("channel", choices=FORMATS)
    recipient_user_id = FolioUUID("recipient", null=True, blank=True, db_index=True)
    address = models.TextField("to", null=True, blank=True)
    subject = models.TextField(null=True, blank=True)
    message_id = models.TextField(null=True, blank=True)
    triggering_event = models.TextField("event", choices=EVENTS, null=True, blank=True)
    template_id = FolioUUID("template", null=True, blank=True)
    context_id = FolioUUID("about", null=True, blank=True)

    class Meta:
        verbose_name_plural = "deliveries"
        indexes = [models.Index(fields=["date"], include=["outcome"], name="delivery_date")]
        constraints = [
            models.UniqueConstraint(
                fields=["notice_id", "run_time"],
                name="one_delivery_a_run",
                violation_error_message="This notice has a delivery for this run time already.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.outcome}: {self.subject or self.triggering_event or 'notice'}"

    def check_change(self, stored: Self) -> None:
        raise Refused.because("is that of a different delivery, and those never change", self.pk, key="id")


class Hold(models.Model):
    """Why a due notice has not gone. No foreign key, so that deleting notices by query stays one statement."""

    class Kind(models.TextChoices):
        WAITING = "waiting", "Waiting"
        RETRYING = "retrying", "Retrying"
        CHANNEL = "channel", "Channel not set up"
        LATE = "late", "Too late"
        HELD = "held", "Held"

    notice_id = models.UUIDField(primary_key=True)
    run_time = models.DateTimeField()
    format = models.TextField()
    kind = models.TextField(choices=Kind)
    reason = models.TextField()
    # Empty until something changes that could make a difference.
    retry_at = models.DateTimeField(null=True)
    failures = models.IntegerField(default=0)
    released = models.BooleanField(default=False)
    # The update date of each record when the notice was held, or empty if it was missing. A change wakes the notice.
    recipient_id = models.UUIDField(null=True)
    notice_seen = models.DateTimeField()
    template_seen = models.DateTimeField(null=True)
    recipient_seen = models.DateTimeField(null=True)
    context_seen = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()


class PrintBatch(models.Model):
    created = models.DateTimeField("made", auto_now_add=True)
    created_by = models.TextField("by", editable=False)

    class Meta:
        default_permissions = ["add", "view"]
        verbose_name_plural = "print batches"

    def __str__(self) -> str:
        return f"Print batch {self.pk}"


class Letter(models.Model):
    """A rendered notice that waits to be printed, or has been."""

    batch = models.ForeignKey(PrintBatch, models.CASCADE, null=True, editable=False, related_name="letters")
    addressee = models.TextField()
    html = models.TextField()
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()
        ordering = ["addressee", "pk"]
