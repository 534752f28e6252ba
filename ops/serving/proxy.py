"""The real client and scheme of a request that came through a trusted proxy."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

WITH_PORT = re.compile(r"\[(.+)\](?::\d+)?|([\d.]+):\d+")


def behind_proxies(application: WSGIApplication, proxies: Sequence[IPv4Network | IPv6Network]) -> WSGIApplication:
    if not proxies:
        return application

    @lru_cache(maxsize=1024)
    def identify(text: str) -> tuple[str, bool]:
        """The address in its usual form, or "" if it is none, and whether it is a trusted proxy's."""
        address = _address(text)
        return (str(address), any(address in network for network in proxies)) if address else ("", False)

    def wrapper(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if identify(environ.get("REMOTE_ADDR", ""))[1]:
            # Each proxy appends the address that it heard from. From the right, the first one that is no trusted
            # proxy is the client. Anything further left was written by that client, and may be forged.
            for hop in reversed(environ.get("HTTP_X_FORWARDED_FOR", "").split(",")):
                client, trusted = identify(hop.strip()[:64])
                if client:
                    environ["REMOTE_ADDR"] = client
                if not trusted:
                    break
            scheme = environ.get("HTTP_X_FORWARDED_PROTO", "").rpartition(",")[2].strip().lower()
            if scheme in ("http", "https"):
                environ["wsgi.url_scheme"] = scheme
        return application(environ, start_response)

    return wrapper


def _address(text: str) -> IPv4Address | IPv6Address | None:
    if match := WITH_PORT.fullmatch(text):
        text = match[1] or match[2]
    try:
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address
