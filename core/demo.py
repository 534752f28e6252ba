"""A small library of sample data. Each app's `demo` module adds its share in `fill(demo)`."""

import random
import secrets
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime, time, timedelta
from importlib import import_module
from typing import Any

from django.apps import apps
from django.utils import timezone
from django.utils.module_loading import module_has_submodule

from core import actor, days, records
from core.problems import refusal
from core.wire import json
from core.wire.serializers import resource_for, resources


class Demo:
    def __init__(self, password: str) -> None:
        #: The user names that `password` signs in.
        self.logins: list[str] = []
        self.password = password
        self.today = timezone.localdate()
        self.random = random.Random(1)
        #: What runs for as long as the demo does.
        self.servers = ExitStack()

    def new_id(self) -> str:
        return str(uuid.UUID(int=self.random.getrandbits(128), version=4))

    def day(self, offset: int, hour: int = 0) -> datetime:
        """An hour of the day that is `offset` days from today, on the library's clock."""
        return days.at(self.today + timedelta(days=offset), time(hour))

    def add(self, model: Any, **document: Any) -> Any:
        """Store a record as if a client had sent it."""
        resource = resource_for(model)
        with records.writing(resource):
            record = records.create(resource, resource.read(_sent({"id": self.new_id()} | document)))
        return model.objects.get(pk=record.pk)

    def change(self, record: Any, **changes: Any) -> None:
        resource, stored = resource_for(type(record)), type(record).objects.get(pk=record.pk)
        with records.writing(resource):
            records.replace(resource, stored, resource.read(_sent(resource.to_representation(stored) | changes)))


def _sent(document: dict[str, Any]) -> Any:
    return json.loads(json.text(document))


@contextmanager
def running(password: str = "") -> Iterator[Demo]:
    """Fill an empty installation, and keep its upload server on loopback until the block ends."""
    # A new installation has one record, which a migration made.
    if sum(resource.model.objects.count() for resource in resources().values()) > 1:
        raise refusal("Sample data goes only into an empty installation.")
    demo = Demo(password or secrets.token_hex(6))
    with demo.servers:
        with actor.acting("load"):
            for app in apps.get_app_configs():
                if hasattr(app, "menu_position") and app.name != "core" and module_has_submodule(app.module, "demo"):
                    import_module(f"{app.name}.demo").fill(demo)
        yield demo


def fill(password: str = "") -> Demo:
    """Fill an empty installation, and leave nothing running. Without a password, the users get a random one."""
    with running(password) as demo:
        return demo
