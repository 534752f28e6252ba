"""Rows into the database, through the API's own rules, in one transaction and in flat memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db import connection, transaction
from django.db.models.functions import Left

from core import actor
from core.database import triggers
from core.loading.columns import EXTRA
from core.loading.exporting import value_at
from core.loading.identity import Identities
from core.loading.rows import REASON, Row
from core.loading.staleness import Staleness, StaleRows
from core.models import creation_stamp
from core.problems import Problem, Refused
from core.values import dates, json
from core.wire import records
from core.wire.carried import Carried
from core.wire.document import Document, document
from core.wire.objects import Values
from core.wire.serializers import RecordSerializer

# A chunk ends at whichever comes first, so that large records take no more memory than small ones.
CHUNK_ROWS, CHUNK_CHARACTERS = 2000, 2_000_000
#: Stored records of this length and more are fetched one at a time.
PREFETCHED = 4000


@dataclass
class Report:
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    invalid: int = 0
    unreadable_files: int = 0
    saved: bool = False

    def __str__(self) -> str:
        return f"{self.created} created, {self.updated} updated, {self.unchanged} unchanged, {self.invalid} invalid"


def load(
    resource: RecordSerializer,
    rows: Iterable[Row],
    reject: Callable[[Row], None],
    *,
    match: Sequence[str] = (),
    dry_run: bool = False,
    skip_invalid: bool = False,
    stale_rows: StaleRows = StaleRows.LOAD,
    say: Callable[[str], None] = lambda remark: None,
) -> Report:
    """Every invalid row goes to `reject`. Unless they are to be skipped, one is enough to undo the whole load."""
    report, identities = Report(), Identities(resource, match)
    with actor.acting("load"), transaction.atomic(), connection.cursor() as cursor:
        triggers.prepare_for_many_rows()
        cursor.execute("CREATE TEMPORARY TABLE loaded (id uuid PRIMARY KEY, place text)")
        for chunk in _chunks(rows):
            _Chunk(resource, report, stale_rows).store(
                [row for row in chunk if row.from_table or not row.problems], identities
            )
            for row in chunk:
                if row.problems:
                    report.unreadable_files += row.fatal
                    report.invalid += not row.fatal
                    reject(row)
                elif row.remark:
                    say(f"{row}: {row.remark}")
        cursor.execute("DROP TABLE loaded")
        report.saved = not (dry_run or report.unreadable_files or (report.invalid and not skip_invalid))
        transaction.set_rollback(not report.saved)
    return report


def _chunks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    chunk, size = [], 0
    for row in rows:
        chunk.append(row)
        size += len(repr(row.data))
        if len(chunk) >= CHUNK_ROWS or size >= CHUNK_CHARACTERS:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _overlaid(resource: RecordSerializer, record: dict[str, Any], cells: dict[str, Any]) -> dict[str, Any]:
    """A copy of a record with a table's columns written over it. An object that ends up empty is absent."""
    result = dict(record)
    nested: dict[str, dict[str, Any]] = {}
    for path, value in cells.items():
        name, _, rest = path.partition(".")
        if rest:
            nested.setdefault(name, {})[rest] = value
        elif path == EXTRA and path not in resource.members:
            if not isinstance(value, dict | None):
                raise Refused.because("must be an object", value, key=EXTRA)
            result = (value or {}) | {key: kept for key, kept in result.items() if key in resource.members}
        else:
            result[name] = value
    for name, inner in nested.items():
        result[name] = _overlaid(resource, result.get(name) or {}, inner) or None
    return {name: value for name, value in result.items() if value is not None}


class _Chunk:
    def __init__(self, resource: RecordSerializer, report: Report, stale_rows: StaleRows) -> None:
        self.stale_rows = stale_rows
        self.resource, self.report, self.stamp = resource, report, creation_stamp()
        self.new: dict[Any, tuple[Row, Values, Values]] = {}
        self.carried: dict[Carried, dict[UUID, tuple[Row, Values]]] = {
            each: {} for each in resource.carried if each.path not in resource.paths
        }

    def store(self, rows: list[Row], identities: Identities) -> None:
        ids = identities.of(rows)
        existing = self.resource.model.objects.filter(pk__in=filter(None, ids)).select_for_update()
        beginnings = existing.values_list("pk", Left(Document(self.resource), PREFETCHED))
        self.stored = {pk: text if len(text) < PREFETCHED else None for pk, text in beginnings}
        with connection.cursor() as cursor:
            cursor.execute("SELECT id, place FROM loaded WHERE id = ANY(%s)", [list(self.stored)])
            self.places = dict(cursor.fetchall())
            for row, pk in zip(rows, ids, strict=True):
                try:
                    self._take(row, pk)
                except Refused as refused:
                    told = {problem.key for problem in row.problems}
                    row.problems += [problem for problem in refused.problems if problem.key not in told]
                except PermissionDenied as denied:
                    row.problems.append(Problem("", str(denied)))
            self._insert(list(self.new.values()))
            for each, given in self.carried.items():
                if valid := {pk: values for pk, (row, values) in given.items() if not row.problems}:
                    each.store(valid, valid.keys() & self.new.keys())
            cursor.execute(
                "INSERT INTO loaded SELECT * FROM unnest(%s::uuid[], %s::text[]) ON CONFLICT DO NOTHING",
                [list(self.places), list(self.places.values())],
            )

    def _take(self, row: Row, pk: Any) -> None:
        stored = json.loads(self.stored[pk] or document(self.resource, pk) or "{}") if pk in self.stored else {}
        if "metadata" in self.resource.members:
            stored.pop("metadata", None)  # or a table's row would seem to have brought it along
        if row.from_table:
            data = _overlaid(self.resource, stored, row.data)
        else:
            data = row.data
            if isinstance(data, dict):
                data.pop(REASON, None)
        values = self.resource.read(data)
        metadata = self._metadata(data)
        if row.problems:
            return
        pk = values["id"] = pk or values["id"]
        for each, given in self.carried.items():
            # A row without an id is a copy of the exported record, and shares nothing that was decided about that.
            if data.get("id") and (value := value_at(data, each.path)) is not None:
                given[pk] = row, each.read(value)
        before = self.new[pk][1] if pk in self.new else stored and self.resource.read(stored)
        if values == before:
            self.report.unchanged += 1
        elif pk in self.places:
            raise Refused.because(f"is the same record as a different row: {self.places[pk]}", pk, key="id")
        elif before:
            self._update(row, values, metadata, self._exported_at(data))
            self.stored[pk] = None
        else:
            self.new[pk] = row, values, metadata
        self.places.setdefault(pk, str(row))

    def _metadata(self, data: dict[str, Any]) -> Values:
        """The dates and users that a dump brings along. Nothing unless it has a creation date."""
        member, given = self.resource.members.get("metadata"), data.get("metadata")
        if member is None or not isinstance(given, dict) or not given.get("createdDate"):
            return {}
        known = {name: given.get(name) for name in member.members}
        try:
            return member.read(known | {"updatedDate": known["updatedDate"] or known["createdDate"]})
        except Refused as refused:
            raise Refused(problem.under("metadata") for problem in refused.problems) from None

    def _exported_at(self, data: dict[str, Any]) -> datetime | None:
        """The record's `updatedDate` when this row was made from it."""
        given = data.get("metadata") if "metadata" in self.resource.members else None
        with suppress(ValueError):
            return dates.parse(given.get("updatedDate")) if isinstance(given, dict) else None
        return None

    def _update(self, row: Row, values: Values, metadata: Values, exported_at: datetime | None) -> None:
        with records.writing(self.resource):
            rows = self.resource.model.objects.filter(pk=values["id"])
            stored, staleness = rows.get(), None
            if exported_at and exported_at < stored.updated_date:
                staleness = Staleness.of(stored, values, exported_at)
            changed = records.replace(self.resource, stored, values, touch=False)
            if changed and staleness:
                if staleness.is_refused(self.stale_rows):
                    raise Refused.because(f"{staleness}. Export it again, or give --overwrite-newer", code="stale")
                row.remark = f"{staleness}. The row's values replace those."
            # A file's metadata is taken only if it is newer. A sheet that was exported and then edited still has the
            # old dates, and its changes are put down to whoever loads it.
            if changed and metadata and metadata["updated_date"] > stored.updated_date:
                rows.update(**metadata)
        self.report.updated += changed
        self.report.unchanged += not changed

    def _insert(self, new: list[tuple[Row, Values, Values]]) -> None:
        """All at once. If a constraint objects, by halves, until the rows at fault stand alone."""
        try:
            with records.writing(self.resource):
                records.insert_many(self.resource, [values | self.stamp | metadata for _, values, metadata in new])
            self.report.created += len(new)
        except Refused as refused:
            if len(new) == 1:
                new[0][0].problems = refused.problems
            else:
                self._insert(new[: len(new) // 2])
                self._insert(new[len(new) // 2 :])
