"""Writing validated values, with the database's objections turned into refusals that name the field."""

import copy
import re
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from django.db import IntegrityError, connection, transaction
from django.db.models import ProtectedError
from psycopg import errors

from core.history import signing
from core.models import Record
from core.problems import Refused, refusal
from core.wire import json
from core.wire.document import documents
from core.wire.fields import Value
from core.wire.serializers import ObjectSerializer, Parts, Values

KEY_DETAIL = re.compile(r"\((\w+)\)=\((.*?)\)")


@contextmanager
def writing(serializer: ObjectSerializer) -> Iterator[None]:
    """A transaction in which a broken constraint raises `Refused`."""
    nested = connection.in_atomic_block
    try:
        with transaction.atomic():
            yield
            if nested:  # foreign keys are otherwise checked at a commit that is out of our sight
                connection.check_constraints()
    except ProtectedError as error:
        users = sorted({str(row._meta.verbose_name_plural) for row in error.protected_objects})
        raise refusal(f"constraint violation: still used by {', '.join(users)}", key="id", code="inUse") from None
    except IntegrityError as error:
        raise _explain(serializer, error.__cause__) from None


def _explain(serializer: ObjectSerializer, cause: Any) -> Refused:
    detail = KEY_DETAIL.search(cause.diag.message_detail or "")
    column, value = detail.groups() if detail else (cause.diag.column_name, "")
    paths = {m.column.column: path for path, m in serializer.paths.items() if isinstance(m, Value)}
    key = paths.get(column, "")
    if isinstance(cause, errors.UniqueViolation):
        return refusal(f"value already exists: {value}", value, key=key, code="duplicate")
    if isinstance(cause, errors.ForeignKeyViolation):
        message = "is still in use" if column == "id" else f"names a record that does not exist: {value}"
        return refusal(message, value, key=key, code="reference")
    declared = {rule.name: rule.violation_error_message for rule in serializer.model._meta.constraints}
    return refusal(declared.get(cause.diag.constraint_name, cause.diag.message_primary), key=key, code="constraint")


def _columns(serializer: ObjectSerializer, values: Values) -> Values:
    relations = [parts.relation for parts in serializer.parts]
    return {name: value for name, value in values.items() if name not in relations}


def create(serializer: ObjectSerializer, values: Values) -> Record:
    record = serializer.model(**_columns(serializer, values))
    with signing.feeding_in(serializer.model):
        record.save(force_insert=True)
        for parts in serializer.parts:
            _insert_parts(parts, [(record.pk, values[parts.relation])])
    return record


def replace(serializer: ObjectSerializer, stored: Record, values: Values, *, touch: bool = True) -> bool:
    """Give a stored record new values, and tell whether any differed. Without `touch`, equal values save nothing."""
    record, columns = copy.copy(stored), _columns(serializer, values)
    for name, value in columns.items():
        setattr(record, name, value)
    record.pk = stored.pk
    record.carry_over(stored)
    # Untouched parts stay, so that a record whose parts are locked can still change otherwise.
    new_parts = [parts for parts in serializer.parts if _stored_parts(parts, stored) != values[parts.relation]]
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
    with signing.feeding_in(serializer.model):
        _copy(serializer, rows)


def _copy(serializer: ObjectSerializer, rows: Sequence[Values]) -> None:
    if not rows:
        return
    meta = serializer.model._meta
    names = list(_columns(serializer, rows[0]))
    columns = ", ".join(f'"{meta.get_field(name).column}"' for name in names)
    signing.sign_copy(serializer.model)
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
