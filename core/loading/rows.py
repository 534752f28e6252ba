"""What a reader is told, and what it hands to the loader."""

from dataclasses import dataclass, field
from typing import Any

from core.problems import Problem

MAX_RECORD = 10 * 1024 * 1024
TOO_LARGE = f"a record is larger than the limit of {MAX_RECORD // 2**20} MiB"
#: Where a file of rejected rows gives its reasons. Ignored on the way back in.
REASON = "_error"


class BadFile(Exception):
    """A fault after which the rest of a file cannot be read."""


@dataclass(frozen=True)
class Conventions:
    """What a file does not say about itself. None means: tell from its content, or stop if that is ambiguous."""

    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None


@dataclass(slots=True)
class Row:
    file: str
    place: str
    #: A wire record, or for a table the value of each of its columns by dotted path.
    data: Any
    problems: list[Problem] = field(default_factory=list)
    from_table: bool = False
    #: Not a row at all, but the fault that ended its file.
    fatal: bool = False
    #: What the user should know about a row that is valid.
    remark: str = ""

    def __str__(self) -> str:
        return f"{self.file}, {self.place}" if self.place else self.file
