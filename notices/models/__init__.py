from notices.models import history  # noqa: F401
from notices.models.deliveries import Delivery, Hold, Letter, PrintBatch
from notices.models.patrons import Address, Context, Recipient
from notices.models.scheduled import ScheduledNotice
from notices.models.templates import Template

__all__ = ["Address", "Context", "Delivery", "Hold", "Letter", "PrintBatch", "Recipient", "ScheduledNotice", "Template"]
