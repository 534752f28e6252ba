"""Rejected rows in a form that can be mended and loaded: CSV for rows of a table, JSON Lines for the others."""

import csv
from collections.abc import Callable
from typing import TextIO

from core.loading.cells import as_json
from core.loading.exporting import csv_cell
from core.loading.rows import REASON, Row
from core.problems import Problem


def describe(problem: Problem) -> str:
    return f"{problem} (found: {problem.value})" if problem.value and problem.code != "required" else str(problem)


class Rejects:
    """Tables with different columns get a file each: in a shared one, the empty cells would clear values on loading."""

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
            self.files[layout].write(row.data.encode(errors="backslashreplace").decode() + "\n")
        else:
            record = row.data | {REASON: reason} if isinstance(row.data, dict) else row.data
            self.files[layout].write(as_json(record) + "\n")
