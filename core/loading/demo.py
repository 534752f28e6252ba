"""What each app's `demo.fill` is given to make its sample records with."""

import random
import uuid
from contextlib import ExitStack
from datetime import datetime, time, timedelta
from typing import Any

from django.utils import timezone

from core.values import days, json
from core.wire import records
from core.wire.serializers import resource_for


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
