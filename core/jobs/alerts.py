import logging

from django.conf import settings
from django.core.mail import send_mail

log = logging.getLogger(__name__)


def tell_operators(subject: str, text: str) -> None:
    """Log a fault that needs a person, and mail it if mail is set up."""
    log.warning("%s: %s", " ".join(subject.split()), text)
    mail_operators(subject, text)


def mail_operators(subject: str, text: str) -> None:
    subject = " ".join(subject.split())
    if settings.EMAIL_CONFIGURED:
        try:
            send_mail(f"[Octavo] {subject}", text, None, settings.OPERATOR_EMAILS)
        except OSError as error:
            log.error("The operators could not be mailed: %s", error)
