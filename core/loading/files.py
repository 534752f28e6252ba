"""From a file of any kind to rows."""

import io
from collections.abc import Callable, Iterator
from typing import IO

from core.loading import csv_files, decoding, json_files, tables
from core.loading.rows import BadFile, Conventions, Row
from core.problems import Problem
from core.wire.serializers import ObjectSerializer

SUFFIXES = (".json", ".jsonl", ".ndjson", ".csv", ".tsv", ".xlsx")
OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as XLSX without a password",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF document",
}


def rows(
    resource: ObjectSerializer, name: str, file: IO[bytes], conventions: Conventions, say: Callable[[str], None]
) -> Iterator[Row]:
    """`file` must be seekable. A fault of the whole file becomes a last, fatal row."""
    try:
        yield from _rows(resource, name, file, conventions, say)
    except BadFile as error:
        yield fatal(name, *map(str, error.args))


def fatal(name: str, *messages: str) -> Row:
    return Row(name, "", None, [Problem("", message) for message in messages], fatal=True)


def _rows(
    resource: ObjectSerializer, name: str, file: IO[bytes], conventions: Conventions, say: Callable[[str], None]
) -> Iterator[Row]:
    file.seek(0)
    start = file.read(4)
    if start == b"PK\x03\x04":
        from core.loading import workbooks  # openpyxl is slow to import

        yield from tables.read(name, resource, workbooks.grid(resource, file, conventions.sheet), conventions)
        return
    for mark, kind in OTHER_FORMATS.items():
        if start.startswith(mark):
            raise BadFile(f"this file is {kind}")
    encoding = decoding.detect(file, conventions.encoding)
    if encoding == decoding.ASSUMED and not conventions.encoding:
        say(f"{name} is not UTF-8, and was read as Windows-1252. If its accents look wrong, give --encoding.")
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, newline="")
    try:
        first = text.read(4096).lstrip()[:1]
        text.seek(0)
        if name.lower().endswith(SUFFIXES[:3]) or (first in ("[", "{") and not name.lower().endswith(SUFFIXES)):
            yield from json_files.read(name, text, resource.Meta.collection)
        else:
            yield from tables.read(name, resource, csv_files.grid(resource, text), conventions)
    finally:
        if not file.closed:
            text.detach()  # or it would close the caller's file
