"""Vouchers of three lines, batched, rendered and uploaded by SFTP on loopback."""

import uuid
from datetime import UTC, datetime
from itertools import islice

from django.db import connection
from django.test.utils import CaptureQueriesContext

from core.database import encryption
from core.models import creation_stamp
from core.wire import records
from tests.benchmarks.measuring import report, seconds
from tests.support import vouchers as wire
from tests.support.file_servers import file_server
from vouchers import tasks
from vouchers.export import runs
from vouchers.models import BatchGroup, BatchVoucherExport, Credentials, DeliverySettings, ExportConfiguration
from vouchers.serializers import LayoutSerializer, VoucherLineSerializer, VoucherSerializer
from vouchers.starters import STARTERS


def _own_invoice():
    invoice = uuid.uuid4()
    return {"invoice_id": invoice, "vendor_invoice_no": invoice.hex[:12]}


def _store(group, count):
    vouchers, lines, stamp = VoucherSerializer.shared(), VoucherLineSerializer.shared(), creation_stamp()
    voucher = wire.voucher(str(group.pk))
    voucher, line = vouchers.read(voucher) | stamp, lines.read(wire.line(voucher, amount="8.50")) | stamp
    made = (voucher | {"id": uuid.uuid4(), "voucher_number": str(number)} | _own_invoice() for number in range(count))
    while chunk := list(islice(made, 5000)):
        records.insert_many(vouchers, chunk)
        records.insert_many(lines, [line | {"id": uuid.uuid4(), "voucher_id": row["id"]} for row in chunk * 3])


def _export(server, count, file_format, layout=None):
    group = BatchGroup.objects.create(name=f"{count} as {file_format}")
    configuration = ExportConfiguration.objects.create(
        batch_group_id=group.pk, upload_uri=server.uri, format=f"Application/{file_format}"
    )
    password = encryption.encrypt(server.password)
    Credentials.objects.create(export_config=configuration, username=server.username, encrypted_password=password)
    DeliverySettings.objects.create(export_config=configuration, layout=layout)
    _store(group, count)
    run = runs.start(group.pk, datetime(2031, 1, 1, tzinfo=UTC), datetime(2032, 1, 1, tzinfo=UTC))
    with CaptureQueriesContext(connection) as queries:
        taken = seconds(lambda: tasks.run_export(run.pk))
    export = BatchVoucherExport.objects.get(pk=run.export_id)
    assert export.status == "Uploaded", export.message
    assert (server.folder / export.message).read_bytes().count(b"Quayside Books") == count
    return taken, len(queries)


def run():
    with file_server("SFTP") as server:
        _export(server, 1, "json")  # so that the host key is known to all that follow
        as_json, _ = _export(server, 10_000, "json")
        small, few = _export(server, 10_000, "xml")
        starter = LayoutSerializer.shared().read({"name": "Fixed"} | STARTERS["Fixed width with trailer"])
        by_layout, _ = _export(server, 10_000, "xml", records.create(LayoutSerializer.shared(), starter))
        large, many = _export(server, 100_000, "xml")
    report("10,000 vouchers as JSON", as_json, "s", "under 15")
    report("10,000 vouchers as XML", small, "s", "under 15", f"{few} queries")
    report("10,000 through a layout, against XML", by_layout / small, "times", "at most 2", f"{by_layout:.1f} s")
    report("100,000 against 10,000, time", large / small, "times", "at most 12", f"{large:.1f} s")
    report("100,000 against 10,000, queries", many / few, "times", "at most 1", f"{many} queries")
