"""Writing a backup from one snapshot, while others go on working."""

import io
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from django.db import connection, transaction

from core.database import encryption
from core.problems import Refused
from ops.backup import archive, tables
from ops.backup.archive import Manifest, Table


def save(file: IO[bytes]) -> Manifest:
    if not (names := tables.saved()):
        raise Refused.because(
            "This database has never been used by Octavo. Check OCTAVO_DATA_DIR and OCTAVO_DATABASE_URL."
        )
    with transaction.atomic(durable=True), ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as zipped:
        tables.run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        tables.settle_transaction()
        # Before the first query, which takes the snapshot: a table that is rewritten after that would look empty.
        for name in names:
            tables.run("LOCK TABLE {} IN ACCESS SHARE MODE", name)
        [(made,)] = tables.run("SELECT now()")
        applied = tables.run(
            "SELECT app || '.' || name FROM django_migrations WHERE app = ANY(%s) ORDER BY 1",
            values=[tables.app_labels()],
        )
        manifest = Manifest(
            made,
            [name for (name,) in applied],
            list(map(encryption.fingerprint, encryption.keys())),
            [_save_table(zipped, name) for name in tables.saved()],
        )
        zipped.writestr(archive.MANIFEST, manifest.text())
    return manifest


def _save_table(zipped: ZipFile, name: str) -> Table:
    columns = tables.columns(name)
    member = zipped.open(archive.member(name), "w", force_zip64=True)
    with (
        io.BufferedWriter(member, archive.CHUNK) as stream,
        connection.cursor() as cursor,
        connection.wrap_database_errors,
    ):
        with cursor.copy(tables.copy_statement(name, columns, "TO STDOUT")) as rows:
            for row in rows:
                stream.write(row)
        return Table(name, columns, cursor.rowcount)
