"""Rows into the database, through the API's own rules, in one transaction and in flat memory."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import connection, transaction

from core import actor, records
from core.loading.rows import Row
from core.models import creation_stamp
from core.problems import Problem, Refused, refusal
from core.wire import json
from core.wire.document import Document
from core.wire.serializers import RecordSerializer, Values

CHUNK = 2000


@dataclass
class Report:
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    invalid: int = 0
    saved: bool = False

    def __str__(self) -> str:
        return f"{self.created} created, {self.updated} updated, {self.unchanged} unchanged, {self.invalid} invalid"


def load(
    resource: RecordSerializer, rows: Iterable[Row], reject: Callable[[Row], None], *, dry_run: bool = False
) -> Report:
    """Every invalid row goes to `reject`, and one is enough to undo the whole load."""
    report, remaining = Report(), iter(rows)
    with actor.acting("load"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("CREATE TEMPORARY TABLE loaded (id uuid PRIMARY KEY, place text)")
        while chunk := list(islice(remaining, CHUNK)):
            _Chunk(resource, chunk, report).store()
            for row in chunk:
                if row.problems:
                    report.invalid += 1
                    reject(row)
        cursor.execute("DROP TABLE loaded")
        report.saved = not dry_run and not report.invalid
        transaction.set_rollback(not report.saved)
    return report


class _Chunk:
    def __init__(self, resource: RecordSerializer, rows: list[Row], report: Report) -> None:
        self.resource, self.report = resource, report
        self.rows = [row for row in rows if not row.problems]
        self.stamp = creation_stamp()

    def store(self) -> None:
        ids = [self._id(row) for row in self.rows]
        named = [pk for pk in ids if pk]
        existing = self.resource.model.objects.filter(pk__in=named).select_for_update()
        stored = {pk: json.loads(text) for pk, text in existing.values_list("pk", Document(self.resource))}
        earlier = self._earlier(list(stored))
        new: dict[Any, tuple[Row, Values]] = {}
        places: dict[Any, str] = {}
        for row, pk in zip(self.rows, ids, strict=True):
            try:
                values = self.resource.read(row.data)
                pk = values["id"]
                before = new[pk][1] if pk in new else pk in stored and self.resource.read(stored[pk])
                if values == before:
                    self.report.unchanged += 1
                elif place := earlier.get(pk) or places.get(pk):
                    raise refusal(f"is also the id of a different row: {place}", pk, key="id")
                elif before:
                    self._update(values)
                else:
                    new[pk] = row, values
                places.setdefault(pk, str(row))
            except Refused as refused:
                row.problems = refused.problems
            except PermissionDenied as denied:
                row.problems = [Problem("", str(denied))]
        self._insert(list(new.values()))
        self._remember(places)

    def _id(self, row: Row) -> Any:
        with suppress(Refused):
            return isinstance(row.data, dict) and self.resource.members["id"].read(row.data.get("id"))

    def _earlier(self, ids: list[Any]) -> dict[Any, str]:
        with connection.cursor() as cursor:
            cursor.execute("SELECT id, place FROM loaded WHERE id = ANY(%s)", [ids])
            return dict(cursor.fetchall())

    def _remember(self, places: dict[Any, str]) -> None:
        with connection.cursor() as cursor:
            cursor.execute(
                "INSERT INTO loaded SELECT * FROM unnest(%s::uuid[], %s::text[]) ON CONFLICT DO NOTHING",
                [list(places), list(places.values())],
            )

    def _update(self, values: Values) -> None:
        with records.writing(self.resource):
            stored = self.resource.model.objects.get(pk=values["id"])
            changed = records.replace(self.resource, stored, values, touch=False)
        self.report.updated += changed
        self.report.unchanged += not changed

    def _insert(self, new: list[tuple[Row, Values]]) -> None:
        """All at once. If a constraint objects, by halves, until the rows at fault stand alone."""
        try:
            with records.writing(self.resource):
                records.insert_many(self.resource, [values | self.stamp for _, values in new])
            self.report.created += len(new)
        except Refused as refused:
            if len(new) == 1:
                new[0][0].problems = refused.problems
            else:
                self._insert(new[: len(new) // 2])
                self._insert(new[len(new) // 2 :])
