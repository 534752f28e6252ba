"""Rejected rows in a form that can be mended and loaded: CSV for rows of a table, JSON Lines for the others."""

import csv
import json
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TextIO

from core.loading.exporting import csv_cell
from core.loading.rows import REASON, Row
from core.problems import Problem


def describe(problem: Problem) -> str:
    return f"{problem} (found: {problem.value})" if problem.value and problem.code != "required" else str(problem)


class Rejects:
    """Tables with different columns get a file each, since an empty cell would clear a value."""

    def __init__(self, open_file: Callable[[str], TextIO]) -> None:
        self.open_file = open_file
        self.files: dict[tuple[str, ...], TextIO] = {}

    def add(self, row: Row) -> None:
        reason = f"{row}: {'; '.join(map(describe, row.problems))}"
        layout = (*row.data, REASON) if row.from_table else ()
        if layout not in self.files:
            self.files[layout] = self.open_file("csv" if layout else "jsonl")
            if layout:
                self.files[layout].write("\ufeff")
                csv.writer(self.files[layout]).writerow(layout)
        if layout:
            csv.writer(self.files[layout]).writerow(map(csv_cell, [*row.data.values(), reason]))
        elif isinstance(row.data, str):  # a line that is no JSON
            self.files[layout].write(f"{row.data}\n")
        else:
            self.files[layout].write(
                _line(row.data | {REASON: reason} if isinstance(row.data, dict) else row.data) + "\n"
            )


def _line(value: Any) -> str:
    """JSON with exact decimals that can hold what made a row invalid too: lone surrogates and numbers of any size."""
    match value:
        case dict():
            return "{" + ", ".join(f"{_line(name)}: {_line(member)}" for name, member in value.items()) + "}"
        case list():
            return "[" + ", ".join(map(_line, value)) + "]"
        case Decimal():
            return str(value)
    return json.dumps(value, ensure_ascii=False).encode(errors="backslashreplace").decode()
