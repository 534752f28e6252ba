"""A message as e-mail. The older `email.mime` classes build one several times faster than `EmailMessage`."""

import re
import secrets
from email import encoders
from email.charset import QP, Charset
from email.header import Header
from email.mime.base import MIMEBase
from email.mime.multipart import MIMEMultipart
from email.mime.nonmultipart import MIMENonMultipart
from email.policy import compat32
from email.utils import formataddr, formatdate, parseaddr
from functools import lru_cache
from quopri import encodestring
from typing import NamedTuple

from django.conf import settings

from notices.channels.failures import NotSent
from notices.models import Recipient
from notices.rendering import Attachment, Message

ATOM = r"""[^\s"(),.:;<>@\[\\\]]+"""
LABEL = r"[A-Za-z0-9]([A-Za-z0-9-]*[A-Za-z0-9])?"
ADDRESS = re.compile(rf"{ATOM}(\.{ATOM})*@{LABEL}(\.{LABEL})*")
LONGEST_ADDRESS = 254
WIRE = compat32.clone(linesep="\r\n", max_line_length=None)
UTF8 = Charset("utf-8")
UTF8.header_encoding = QP


class Sender(NamedTuple):
    address: str
    header: str


def mailbox(recipient: Recipient) -> str:
    if not (given := (recipient.email or "").strip()):
        raise NotSent("The recipient has no e-mail address")
    # A mail program would decode "=?" into some other address.
    usable = len(given) <= LONGEST_ADDRESS and given.isprintable() and "=?" not in given
    if not usable or not ADDRESS.fullmatch(address := _with_ascii_domain(given)):
        raise NotSent(f"The recipient's e-mail address is not one usable address: {given[:80]!r}")
    return address


def sender() -> Sender:
    return _sender(settings.DEFAULT_FROM_EMAIL)


def message_id(key: str) -> str:
    return f"<{key}@{sender().address.rpartition('@')[2]}>"


def compose(address: str, message: Message, key: str) -> bytes:
    html: MIMEBase = _text("html", message.html)
    if message.images:
        html = _multipart("related", html, *(_file(image, "inline") for image in message.images.values()))
        html.set_param("type", "text/html")
    body = _multipart("alternative", _text("plain", message.text), html)
    if message.attachments:
        body = _multipart("mixed", body, *(_file(file, "attachment") for file in message.attachments))
    headers = {
        "From": sender().header,
        "To": address,
        "Subject": _subject(message.subject),
        "Date": formatdate(usegmt=True),
        "Message-ID": message_id(key),
        "Auto-Submitted": "auto-generated",
    }
    return "".join(f"{name}: {value}\r\n" for name, value in headers.items()).encode() + body.as_bytes(policy=WIRE)


@lru_cache
def _sender(configured: str) -> Sender:
    name, address = parseaddr(configured)
    address = _with_ascii_domain(address)
    return Sender(address, formataddr((name, address)) if address.isascii() else address)


def _with_ascii_domain(address: str) -> str:
    if address.isascii():
        return address
    import idna  # Python's own codec turns "straße.de" into "strasse.de", which is another domain

    local, _, domain = address.rpartition("@")
    try:
        return f"{local}@{idna.encode(domain, uts46=True).decode()}"
    except UnicodeError:
        return address


def _subject(text: str) -> str:
    if text.isascii() and text.isprintable() and "=?" not in text:
        return text
    return Header(text, UTF8, header_name="Subject").encode(linesep="\r\n")


def _multipart(subtype: str, *parts: MIMEBase) -> MIMEMultipart:
    # No encoded part can hold "=_", and to name the boundary saves a search for a free one.
    return MIMEMultipart(subtype, f"=_{secrets.token_hex(8)}", parts)


def _text(subtype: str, text: str) -> MIMEBase:
    part = MIMENonMultipart("text", subtype, charset="utf-8")
    part["Content-Transfer-Encoding"] = "quoted-printable"
    part.set_payload(encodestring(b"\n".join(text.encode().splitlines())).decode())
    return part


def _file(file: Attachment, disposition: str) -> MIMEBase:
    part = MIMENonMultipart(*file.media_type.split("/"))
    part.set_payload(file.content)
    encoders.encode_base64(part)
    part.add_header("Content-Disposition", disposition, filename=file.name)
    if file.content_id:
        part["Content-ID"] = f"<{file.content_id}>"
    return part
