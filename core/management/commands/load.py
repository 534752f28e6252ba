from collections.abc import Iterator
from typing import Any

from django.core.management import CommandError, CommandParser

from core.loading import json_files
from core.loading.loader import load
from core.loading.rows import BadFile, Row
from core.management.base import OctavoCommand
from core.wire.serializers import resources


class Command(OctavoCommand):
    help = "Create or update records from JSON or JSON Lines files. All or nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("resource", choices=sorted(resources()))
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="report what would happen, and save nothing")

    def handle(self, *args: Any, resource: str, files: list[str], dry_run: bool, **options: Any) -> None:
        wire = resources()[resource]
        report = load(wire, self.rows(files, wire.Meta.collection), self.reject, dry_run=dry_run)
        if report.invalid:
            raise CommandError(f"Nothing was saved. It would have been: {report}.")
        self.stdout.write(f"Dry run, nothing saved: {report}." if dry_run else f"{report}.")

    def rows(self, files: list[str], collection: str) -> Iterator[Row]:
        for name in files:
            try:
                with open(name, encoding="utf-8-sig") as text:
                    yield from json_files.read(name, text, collection)
            except (BadFile, OSError, UnicodeError) as error:
                raise CommandError(f"{name}: {error}. Nothing was saved.") from None

    def reject(self, row: Row) -> None:
        for problem in row.problems:
            self.stderr.write(f"{row}: {problem}" + (f" (found: {problem.value})" if problem.value else ""))
