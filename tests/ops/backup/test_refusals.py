import io
import json

import pytest
from django.contrib.contenttypes.models import ContentType
from django.core.management import CommandError, call_command
from django.db import NotSupportedError, connection
from django.db.migrations.recorder import MigrationRecorder

from core.database import schema
from core.jobs import pause
from finance.models import Ledger
from tests.formats import dumps

DUMP = dumps.DUMPS[0]


@pytest.fixture
def refusal(db, tmp_path):
    def restore(file, *flags):
        (tmp_path / "backup.zip").write_bytes(file.getvalue())
        with pytest.raises(CommandError, match="Nothing was restored") as caught:
            call_command("restore", tmp_path / "backup.zip", *flags)
        assert Ledger.objects.get().code == "KEPT"
        assert not pause.current()
        return str(caught.value)

    Ledger.objects.create(code="KEPT", name="Kept")
    connection.check_constraints()
    dumps.ignore_other_tests()
    yield restore
    ContentType.objects.clear_cache()


def with_manifest(**changes):
    return dumps.packed(DUMP, {"manifest.json": json.dumps(dumps.manifest(DUMP) | changes)})


def test_it_keeps_data_unless_told_to_overwrite(refusal):
    assert "--overwrite" in refusal(dumps.packed(DUMP))


@pytest.mark.parametrize("changes", [{"format": 2}, {"migrations": ["vouchers.9999_later"]}])
def test_it_refuses_a_backup_from_newer_code(refusal, changes):
    assert "newer Octavo" in refusal(with_manifest(**changes), "--overwrite")


def test_it_refuses_a_damaged_file(refusal):
    whole = dumps.packed(DUMP).getvalue()
    for file in (
        io.BytesIO(),
        io.BytesIO(whole[: len(whole) // 2]),
        io.BytesIO(whole.replace(b"Law Library", b"Lab Library", 1)),
        dumps.packed(DUMP, {"tables/finance_fund.tsv": None}),
        dumps.packed(DUMP, {"tables/finance_fund.tsv": b""}),
        dumps.packed(DUMP, {"manifest.json": b"[]"}),
        with_manifest(tables=[1]),
    ):
        assert "damaged" in refusal(file, "--overwrite")


def test_a_failure_halfway_leaves_everything_as_it_was(refusal):
    last = "tables/vouchers_voucherlineevent.tsv"
    assert "database failed" in refusal(dumps.packed(DUMP, {last: b"x" + (DUMP / last).read_bytes()}), "--overwrite")


def test_a_database_from_newer_code_is_refused_but_not_one_shared_with_other_apps(db):
    recorder = MigrationRecorder(connection)
    recorder.record_applied("catalogue", "0001_initial")
    schema.prepare()
    recorder.record_applied("vouchers", "9999_later")
    with pytest.raises(NotSupportedError, match=r"newer than this Octavo.*vouchers\.9999_later"):
        schema.prepare()
