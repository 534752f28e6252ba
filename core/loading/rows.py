"""What a reader hands to the loader."""

from dataclasses import dataclass, field
from typing import Any

from core.problems import Problem

MAX_RECORD = 10 * 1024 * 1024


class BadFile(Exception):
    """A fault after which the rest of a file cannot be read."""


@dataclass(slots=True)
class Row:
    file: str
    place: str
    data: Any
    problems: list[Problem] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.file}, {self.place}"
