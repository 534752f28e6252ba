"""The backup file: a zip of `manifest.json` and, for each table, its rows in the text format of COPY."""

import json
import lzma
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile

from core.problems import Refused

FORMAT = 1
MANIFEST = "manifest.json"
LARGEST_MANIFEST = 10 * 1024 * 1024
CHUNK = 256 * 1024
_UNREADABLE = BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, KeyError, TypeError, ValueError


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[str]
    rows: int


@dataclass(frozen=True)
class Manifest:
    made: datetime
    #: Each is `app.name`.
    migrations: list[str]
    #: Of the encryption keys that the installation had, newest first.
    key_fingerprints: list[str]
    tables: list[Table]
    #: The id of the installation. Empty in a backup of a schema that had none.
    installation: str = ""

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables)

    def is_of(self, installation: str, key_fingerprints: list[str]) -> bool:
        """Where either side has no id, a shared encryption key is the best sign of one installation."""
        if self.installation and installation:
            return self.installation == installation
        return bool(set(self.key_fingerprints) & set(key_fingerprints))

    def text(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self), "made": self.made.isoformat()}, indent=1) + "\n"


def member(table: str) -> str:
    return f"tables/{table}.tsv"


def chunks(archive: ZipFile, table: Table) -> Iterator[bytes]:
    with archive.open(member(table.name)) as stream:
        while chunk := stream.read(CHUNK):
            yield chunk


def open_checked(file: IO[bytes]) -> tuple[ZipFile, Manifest]:
    """Reads every member to its end, which is where its checksum is compared."""
    try:
        archive = ZipFile(file)
        manifest = _manifest(archive)
        for table in manifest.tables:
            if sum(chunk.count(b"\n") for chunk in chunks(archive, table)) != table.rows:
                raise damaged(f"{table.name} does not have the {table.rows} rows that were saved")
    except _UNREADABLE as error:
        raise damaged(str(error)) from None
    return archive, manifest


def manifest_in(path: Path) -> Manifest | None:
    """None if there is no such file, or it is no backup."""
    if not path.is_file():
        return None
    try:
        with ZipFile(path) as archive:
            return _manifest(archive)
    except _UNREADABLE:
        return None


def damaged(detail: str) -> Refused:
    return Refused.because(f"The file is damaged, or is not a backup of Octavo ({detail}).")


def from_newer_code(detail: str) -> Refused:
    return Refused.because(f"The backup was made by a newer Octavo ({detail}). Upgrade first.")


def _manifest(archive: ZipFile) -> Manifest:
    with archive.open(MANIFEST) as stream:
        given = json.loads(stream.read(LARGEST_MANIFEST))
    if given["format"] > FORMAT:
        raise from_newer_code(f"its format is {given['format']}")
    return Manifest(
        datetime.fromisoformat(given["made"]),
        list(map(str, given["migrations"])),
        list(map(str, given["key_fingerprints"])),
        [Table(str(each["name"]), list(map(str, each["columns"])), int(each["rows"])) for each in given["tables"]],
        str(given.get("installation", "")),
    )
