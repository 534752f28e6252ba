import io

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction

from core.values import json
from tests.contract import without
from tests.support import vouchers as wire
from tests.support.vouchers import EXPORTS, GROUPS, LINES, STORED_BATCHES, VOUCHERS
from tests.vouchers.conftest import Office
from vouchers.export import holds
from vouchers.models import Voucher


@pytest.fixture
def load(db, tmp_path):
    def run(resource, *records):
        file, output = tmp_path / "records.jsonl", io.StringIO()
        file.write_bytes(b"\n".join(map(json.dumps, records)))
        call_command("load", resource, str(file), stdout=output, stderr=output)
        return output.getvalue()

    return run


def everything(api, batch_id):
    paths = {"batch-groups": GROUPS, "vouchers": VOUCHERS, "voucher-lines": LINES, "batch-voucher-exports": EXPORTS}
    found = {name: [without(record, "metadata") for record in api.find(path)] for name, path in paths.items()}
    return found | {"batch-vouchers": [api.read(f"{STORED_BATCHES}/{batch_id}")]}


def test_records_move_to_another_installation_and_exported_vouchers_do_not_go_again(api, load):
    with transaction.atomic():
        old = Office(api)
        old.configure()
        old.voucher("sent", **wire.DETAILS)
        batch_id = old.export()["batchVoucherId"]
        old.voucher("waiting")
        records = everything(api, batch_id)
        transaction.set_rollback(True)
    assert api.find(VOUCHERS) == []
    for resource, rows in records.items():
        load(resource, *rows)
    assert everything(api, batch_id) == records
    for resource, rows in records.items():
        assert load(resource, *rows) == f"0 created, 0 updated, {len(rows)} unchanged, 0 invalid.\n"
    assert old.numbers(old.export()) == ["waiting"]
    assert api.delete(f"{STORED_BATCHES}/{batch_id}").status_code == 422


def test_it_records_a_payment_but_neither_clears_the_mark_nor_changes_what_was_sent(api, downloads, load):
    unmarked = downloads.voucher()
    export = downloads.export()
    assert "1 unchanged" in load("vouchers", unmarked)
    assert "1 updated" in load("vouchers", unmarked | wire.PAYMENT | {"status": "Paid"})
    [line] = api.find(LINES)
    for resource, record in [
        ("vouchers", unmarked | {"amount": 1}),
        ("voucher-lines", line | {"amount": 1}),
        ("voucher-lines", wire.line(unmarked)),
        ("batch-vouchers", downloads.batch(export) | {"batchedVouchers": []}),
    ]:
        with pytest.raises(CommandError, match="1 invalid"):
            load(resource, record)
    [voucher] = api.find(VOUCHERS)
    assert (voucher["status"], voucher["batchVoucherId"]) == ("Paid", export["batchVoucherId"])


def test_an_older_file_does_not_undo_a_release(api, downloads, load):
    downloads.voucher()
    downloads.export()
    [marked] = api.find(VOUCHERS)
    holds.release_for_export(Voucher.objects.all(), "Lost")
    assert "1 unchanged" in load("vouchers", marked)
    assert downloads.numbers(downloads.export()) == ["1"]


def test_it_marks_a_waiting_voucher_that_was_exported_elsewhere(downloads, load):
    load("vouchers", downloads.voucher() | {"batchVoucherId": wire.batch()["id"]})
    assert downloads.numbers(downloads.export()) == []
