"""Reading records that nothing has validated yet."""

import re
from decimal import Decimal
from typing import Any
from uuid import UUID

from core.columns import ANY_UUID
from core.wire.serializers import ObjectSerializer, Parts

WireRecord = dict[str, Any]
#: In place of a property that the source could not supply, or that pull never copies. The stored value then stays.
UNKNOWN = object()


def identifier(record: Any, name: str = "id") -> UUID | None:
    value = record.get(name) if isinstance(record, dict) else None
    return UUID(value) if isinstance(value, str) and re.fullmatch(ANY_UUID, value) else None


def number(record: WireRecord, name: str) -> Decimal | None:
    value: Any = record.get(name)
    return Decimal(value) if type(value) in (int, Decimal) and abs(Decimal(value).adjusted()) < 400 else None


def objects(record: WireRecord, name: str) -> list[WireRecord]:
    value = record.get(name)
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def trimmed(serializer: ObjectSerializer, data: Any, dropped: set[str], prefix: str = "") -> Any:
    """A copy without the properties that the serializer would refuse. Their paths are added to `dropped`."""
    if not isinstance(data, dict):
        return data
    kept = {}
    for name, value in data.items():
        member = serializer.members.get(name)
        if member is None and serializer.unknown != "keep":
            if name != "metadata":
                dropped.add(prefix + name)
        elif isinstance(member, ObjectSerializer) and not member.read_only:
            kept[name] = trimmed(member, value, dropped, f"{prefix}{name}.")
        elif isinstance(member, Parts) and isinstance(value, list):
            kept[name] = [trimmed(member.item, item, dropped, f"{prefix}{name}.") for item in value]
        else:
            kept[name] = value
    return kept
