"""Writing validated values, for the API, the loader and a serializer's `save` alike."""

import copy
import uuid
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from django.db import connection

from core.database import constraints
from core.history import attribution
from core.models import Record
from core.values import json
from core.wire.document import documents
from core.wire.objects import ObjectSerializer, Parts, Values


def writing(serializer: ObjectSerializer) -> AbstractContextManager[None]:
    """A transaction in which a broken constraint raises `Refused`, with the wire name of the field."""
    return constraints.checked(serializer.model, serializer.paths_by_column)


def _columns(serializer: ObjectSerializer, values: Values) -> Values:
    relations = [parts.relation for parts in serializer.parts]
    return {name: value for name, value in values.items() if name not in relations}


def create(serializer: ObjectSerializer, values: Values) -> Record:
    record = serializer.model(**_columns(serializer, values))
    with attribution.recording_unless_patron_data(serializer.model):
        record.save(force_insert=True)
        for parts in serializer.parts:
            _insert_parts(parts, [(record.pk, values.get(parts.relation, []))])
    return record


def replace(serializer: ObjectSerializer, stored: Record, values: Values, *, touch: bool = True) -> bool:
    """Give a stored record new values, and tell whether any differed. Without `touch`, equal values save nothing."""
    record, columns = copy.copy(stored), _columns(serializer, values)
    for name, value in columns.items():
        setattr(record, name, value)
    record.pk = stored.pk
    record.carry_over(stored)
    # Equal parts are not rewritten: an exported voucher's adjustments are locked, yet a PUT may change its status.
    given_parts = [parts for parts in serializer.parts if parts.relation in values]
    new_parts = [parts for parts in given_parts if _stored_parts(parts, stored) != values[parts.relation]]
    changed = bool(new_parts) or any(getattr(record, name) != getattr(stored, name) for name in columns)
    if changed:
        record.check_change(stored)
    for parts in new_parts:
        getattr(stored, parts.relation).all().delete()
        _insert_parts(parts, [(record.pk, values[parts.relation])])
    if changed or touch:
        record.save(force_update=True)
    return changed


def _stored_parts(parts: Parts, record: Record) -> list[Values]:
    return [parts.item.read(json.loads(text)) for text in documents(parts.item, getattr(record, parts.relation).all())]


def insert_many(serializer: ObjectSerializer, rows: Sequence[Values]) -> None:
    """Insert rows and their parts by COPY, in a number of statements that does not depend on how many they are."""
    with attribution.recording_unless_patron_data(serializer.model):
        _copy(serializer, rows)


def _copy(serializer: ObjectSerializer, rows: Sequence[Values]) -> None:
    if not rows:
        return
    meta = serializer.model._meta
    names = list(_columns(serializer, rows[0]))
    columns = ", ".join(f'"{meta.get_field(name).column}"' for name in names)
    attribution.attribute_copy(serializer.model)
    with (
        connection.cursor() as cursor,
        connection.wrap_database_errors,
        cursor.copy(f"COPY {meta.db_table} ({columns}) FROM STDIN") as stream,
    ):
        for row in rows:
            stream.write_row([json.text(row[name]) if type(row[name]) is dict else row[name] for name in names])
    for parts in serializer.parts:
        _insert_parts(parts, [(row[meta.pk.attname], row[parts.relation]) for row in rows])


def _insert_parts(parts: Parts, lists: Sequence[tuple[Any, list[Values]]]) -> None:
    rows = [
        item | {"key": uuid.uuid4(), "parent_id": parent, "position": position}
        for parent, items in lists
        for position, item in enumerate(items)
    ]
    _copy(parts.item, rows)
