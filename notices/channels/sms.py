"""Text messages, by a POST to a gateway. Its URL may hold secrets, so neither it nor an answer's body is shown."""

import base64
import json
import re
import ssl
from contextlib import closing
from functools import cached_property
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import unquote, urlsplit

from django.conf import settings

from notices.channels.failures import NotSent
from notices.models import Recipient

TIMEOUT = 20
NUMBER = re.compile(r"\+?[ ()./-]*([0-9][ ()./-]*){5,15}")
#: The HTTP statuses that reject this one message. Any other error is the gateway's or our URL's, and is retried.
PERMANENT = {400, 410, 413, 422, 451}


def mobile_number(recipient: Recipient) -> str:
    if not (number := (recipient.mobile_phone or "").strip()):
        raise NotSent("The recipient has no mobile phone number")
    if not NUMBER.fullmatch(number):
        raise NotSent(f"The recipient's mobile phone number is not one usable number: {number[:40]!r}")
    return number


class Gateway:
    _unreachable = ""

    def send(self, number: str, text: str, key: str) -> None:
        if self._unreachable:
            raise NotSent(self._unreachable, "transient")
        try:
            status = self._post(json.dumps({"to": number, "text": text}).encode(), key)
        except (OSError, HTTPException) as error:
            reason = f"The SMS gateway does not answer ({type(error).__name__})"
            if not isinstance(error, HTTPException):
                self._unreachable = reason
            raise NotSent(reason, "transient") from None
        if not 200 <= status < 300:
            raise NotSent(f"The SMS gateway answered {status}", "permanent" if status in PERMANENT else "transient")

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        return ssl.create_default_context()

    def _post(self, body: bytes, key: str) -> int:
        url = urlsplit(settings.SMS_URL)
        headers = {"Content-Type": "application/json", "Idempotency-Key": key}
        if url.username is not None:
            login = f"{unquote(url.username)}:{unquote(url.password or '')}"
            headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        host = url.hostname or ""
        if url.scheme == "https":
            server: HTTPConnection = HTTPSConnection(host, url.port or 443, timeout=TIMEOUT, context=self._tls)
        else:
            server = HTTPConnection(host, url.port or 80, timeout=TIMEOUT)
        with closing(server):
            server.request("POST", (url.path or "/") + (f"?{url.query}" if url.query else ""), body, headers)
            with server.getresponse() as response:
                return response.status
