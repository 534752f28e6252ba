"""From a template and what is known of a patron to a message."""

from notices.rendering.messages import Attachment, Message, has_loop, lists_fees, render
from notices.rendering.mustache import BadTemplate

__all__ = ["Attachment", "BadTemplate", "Message", "has_loop", "lists_fees", "render"]
