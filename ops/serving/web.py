"""The web server: granian, with the application loaded before it forks."""

import http.client
import ipaddress
import socket
import ssl
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from wsgiref.types import WSGIApplication

from django.conf import settings
from django.core.servers.basehttp import get_internal_wsgi_application
from django.urls import get_resolver
from granian import Granian
from granian.constants import HTTPModes, Interfaces, SSLProtocols
from granian.log import LogLevels

from ops.serving.supervisor import die_with_parent

THREADS = 8  # a process, each with one database connection
KILL_AFTER_SECONDS = 5


@dataclass
class WebServer:
    host: str
    port: int
    workers: int
    tls_cert: Path | None
    tls_key: Path | None

    @cached_property
    def address(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        """granian takes no names. Of a name's addresses, an IPv4 one is preferred."""
        found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
        return ipaddress.ip_address(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0])

    @property
    def url(self) -> str:
        host = "localhost" if self.address.is_unspecified else self._host_in_urls
        return f"{'https' if self.tls_cert else 'http'}://{host}:{self.port}"

    @property
    def _host_in_urls(self) -> str:
        return f"[{self.host}]" if ":" in self.host else self.host

    def reserve_port(self) -> socket.socket:
        """Raises OSError if the port is taken. granian itself would quietly share it with another granian."""
        family = socket.AF_INET if self.address.version == 4 else socket.AF_INET6
        return socket.create_server((str(self.address), self.port), family=family)

    def load(self) -> None:
        settings.ALLOWED_HOSTS.append(self._host_in_urls)
        if self.tls_cert:
            settings.SESSION_COOKIE_SECURE = settings.CSRF_COOKIE_SECURE = True
        get_internal_wsgi_application()
        get_resolver().reverse_dict  # noqa: B018 (imports every view)

    def run(self) -> None:
        Granian(
            "octavo",  # only a label, since the loader below gives the application
            address=str(self.address),
            port=self.port,
            interface=Interfaces.WSGI,
            http=HTTPModes.http1,  # over HTTP/2 a body may come with no header that announces it
            workers=self.workers,
            blocking_threads=THREADS,
            blocking_threads_idle_timeout=600,
            workers_kill_timeout=KILL_AFTER_SECONDS,
            respawn_failed_workers=True,
            respawn_interval=0,
            log_level=LogLevels.error,
            log_dictconfig={"handlers": {}, "loggers": {}},  # so that its errors reach our own handler
            ssl_cert=self.tls_cert,
            ssl_key=self.tls_key,
            ssl_protocol_min=SSLProtocols.tls12,
        ).serve(target_loader=_enter_worker, wrap_loader=False)

    def is_healthy(self) -> bool:
        loopback = "127.0.0.1" if self.address.version == 4 else "::1"
        host = loopback if self.address.is_unspecified else str(self.address)
        client = http.client.HTTPConnection(host, self.port, timeout=2)
        if self.tls_cert:
            # The certificate is for the public name, and this asks only whether our own child answers.
            trusting = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
            client = http.client.HTTPSConnection(host, self.port, timeout=2, context=trusting)
        try:
            client.request("GET", "/health", headers={"Host": "localhost"})
            return client.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False
        finally:
            client.close()


def _enter_worker() -> WSGIApplication:
    die_with_parent()
    return get_internal_wsgi_application()
