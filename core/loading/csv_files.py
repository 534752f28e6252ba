"""The grid of a delimited text file."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, TextIO

from core.loading.rows import MAX_RECORD, TOO_LARGE, BadFile
from core.loading.tables import Grid, find_header
from core.wire.serializers import ObjectSerializer

DELIMITERS = ",;\t|"
MAX_COLUMNS = 16_384
DECLARATION = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*\s*', re.IGNORECASE)

csv.field_size_limit(MAX_RECORD)


def grid(resource: ObjectSerializer, text: TextIO) -> Grid:
    """The delimiter is the declared one, or else the one with which the header names the most fields."""
    declared = DECLARATION.fullmatch(text.readline(100))

    def merit(delimiter: str) -> tuple[int, int]:
        named, _, cells = find_header(resource, partial(_trial, text, delimiter))
        return named, len(cells)

    return partial(_rows, text, declared[1] if declared else max(DELIMITERS, key=merit), strict=True)


def _trial(text: TextIO, delimiter: str) -> Iterator[tuple[int, list[Any]]]:
    with suppress(BadFile):  # a good file may break a limit when it is split at the wrong mark
        yield from _rows(text, delimiter, strict=False)


def _rows(text: TextIO, delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[Any]]]:
    text.seek(0)
    number = size = 0

    def lines() -> Iterator[str]:
        nonlocal size
        while line := text.readline(MAX_RECORD + 1):
            if (size := size + len(line)) > MAX_RECORD:
                raise BadFile(f"row {number + 1}: {TOO_LARGE}; is a quotation mark never closed?")
            yield line

    try:
        for number, cells in enumerate(
            csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=strict), 1
        ):
            size = 0
            if len(cells) > MAX_COLUMNS:
                raise BadFile(f"row {number} has more than the limit of {MAX_COLUMNS:,} columns")
            yield number, cells
    except csv.Error as error:
        raise BadFile(
            f"row {number + 1}: a quotation mark is never closed, or stands in the wrong place ({error})"
        ) from None
