import json

from django.contrib.contenttypes.models import ContentType
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder

from core.database import schema
from core.jobs import pause
from ops.backup import restoring, tables
from tests.formats import dumps
from vouchers.models import Voucher


def test_an_older_backup_replaces_a_newer_database_and_leaves_the_tables_of_others(db, request):
    request.addfinalizer(ContentType.objects.clear_cache)
    older = dumps.manifest(dumps.DUMPS[0])
    older["migrations"].remove("core.0004_restore")
    older["tables"] = [table for table in older["tables"] if table["name"] != "core_restore"]
    MigrationRecorder(connection).record_applied("vouchers", "9999_later")
    tables.run("CREATE TABLE vouchers_later (); CREATE TABLE catalogue_book ()")
    dumps.ignore_other_tests()

    restoring.restore(dumps.packed(dumps.DUMPS[0], {"manifest.json": json.dumps(older)}), overwrite=True)

    schema.prepare()
    assert pause.current()
    assert Voucher.objects.filter(voucher_number="2001").exists()
    assert {"vouchers_later", "catalogue_book"} & set(tables.existing()) == {"catalogue_book"}
