"""One connection to the mail server, and what its answers mean for a notice."""

import smtplib
import ssl
from contextlib import suppress

from django.conf import settings
from django.core.mail.utils import DNS_NAME

from notices.channels.failures import NotSent

CLOSING, LOGIN_NEEDED = 421, 530
#: Some servers report a refused sender address only in their reply to RCPT TO.
BAD_SENDER = (b"5.1.7", b"5.1.8")


class MailServer:
    def __init__(self) -> None:
        self._smtp: smtplib.SMTP | None = None
        self._unusable = ""

    def send(self, sender: str, address: str, content: bytes) -> None:
        smtp = self._begin(sender, address)
        try:
            code, reply = smtp.data(content)
        except smtplib.SMTPDataError as refused:
            code, reply = refused.smtp_code, refused.smtp_error  # type: ignore[assignment]
        except OSError as error:
            # The server may have the message, so it is not sent again at once.
            self._drop()
            raise NotSent(f"The mail server broke off: {_explain(error)}", "transient") from None
        if code != 250:
            raise self._refusal("message", code, reply)

    def quit(self) -> None:
        if self._smtp:
            with suppress(OSError):
                self._smtp.quit()
        self._drop()

    def _begin(self, sender: str, address: str) -> smtplib.SMTP:
        """Everything before the data, which is safe to repeat if a kept connection has died."""
        kept = self._smtp is not None
        smtp = self._smtp or self._connect()
        international = not (sender + address).isascii()
        if international and not smtp.has_extn("smtputf8"):
            raise NotSent("The mail server takes no addresses with letters outside ASCII")
        step = "sender"
        try:
            code, reply = smtp.mail(sender, ["SMTPUTF8"] if international else [])
            if code == 250:
                step = "recipient"
                code, reply = smtp.rcpt(address)
        except OSError as error:
            self._drop()
            if kept:
                return self._begin(sender, address)
            reason = f"The mail server broke off: {_explain(error)}"
            raise (self._give_up(reason) if step == "sender" else NotSent(reason, "transient")) from None
        if step == "recipient" and code in (250, 251):
            return smtp
        # Servers also end a connection that has carried enough messages by refusing the next sender.
        if kept and (code == CLOSING or (step == "sender" and code < 500)):
            self._drop()
            return self._begin(sender, address)
        raise self._refusal(step, code, reply)

    def _connect(self) -> smtplib.SMTP:
        if self._unusable:
            raise NotSent(self._unusable, "transient")
        server, timeout = (settings.EMAIL_HOST, settings.EMAIL_PORT, str(DNS_NAME)), settings.EMAIL_TIMEOUT
        try:
            if settings.EMAIL_USE_SSL:
                self._smtp = smtplib.SMTP_SSL(*server, timeout=timeout, context=ssl.create_default_context())
            else:
                self._smtp = smtplib.SMTP(*server, timeout=timeout)
            if settings.EMAIL_USE_TLS:
                self._smtp.starttls(context=ssl.create_default_context())
            self._smtp.ehlo_or_helo_if_needed()
            if settings.EMAIL_HOST_USER:
                self._smtp.login(settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD)
        except smtplib.SMTPAuthenticationError as error:
            raise self._give_up(f"The mail server refused the login ({error.smtp_code})") from None
        except UnicodeError:
            raise self._give_up("OCTAVO_EMAIL_URL has a host, user or password that SMTP cannot carry") from None
        except OSError as error:
            raise self._give_up(f"The mail server cannot be reached: {_explain(error)}") from None
        return self._smtp

    def _refusal(self, step: str, code: int, reply: bytes) -> NotSent:
        try:
            if code == CLOSING or not self._smtp or self._smtp.rset()[0] != 250:
                self._drop()
        except OSError:
            self._drop()
        ours = step == "sender" or code == LOGIN_NEEDED or reply.startswith(BAD_SENDER)
        reason = f"The mail server refused the {step}: {code} {_readable(reply)}"
        return NotSent(reason, "permanent" if 500 <= code < 600 and not ours else "transient")

    def _give_up(self, reason: str) -> NotSent:
        self._drop()
        self._unusable = reason
        return NotSent(reason, "transient")

    def _drop(self) -> None:
        if self._smtp:
            self._smtp.close()
        self._smtp = None


def _explain(error: OSError) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return f"{error.smtp_code} {_readable(error.smtp_error)}"
    return _readable(error.strerror or str(error))


def _readable(reply: bytes | str) -> str:
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return "".join(char if char.isprintable() else " " for char in text[:300]).strip().rstrip(".")
