"""Filling an installation with sample data. Each app's `demo` module adds its share in `fill(demo)`."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from core import actor
from core.contributions import contributed
from core.loading.demo import Demo
from core.problems import Refused
from core.wire.serializers import resources


@contextmanager
def running(password: str = "") -> Iterator[Demo]:
    """Fill an empty installation, and keep its upload server on loopback until the block ends."""
    # A new installation already has one record: the default batch group.
    if sum(resource.model.objects.count() for resource in resources().values()) > 1:
        raise Refused.because("Sample data goes only into an empty installation.")
    demo = Demo(password or secrets.token_hex(6))
    with demo.servers:
        with actor.acting("load"):
            for module in contributed("demo"):
                module.fill(demo)
        yield demo


def fill(password: str = "") -> Demo:
    """Fill an empty installation, and leave nothing running. Without a password, the users get a random one."""
    with running(password) as demo:
        return demo
