from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily as Gauge

from vouchers import exporting, selection
from vouchers.models import BatchVoucherExport


def gauges() -> Iterator[Gauge]:
    failed = BatchVoucherExport.objects.filter(status="Error")
    yield Gauge("octavo_failed_exports", "Voucher exports with the status Error.", failed.count())
    yield Gauge("octavo_undelivered_files", "Voucher files whose upload has failed.", exporting.undelivered().count())
    yield Gauge("octavo_held_vouchers", "Vouchers that are held back from export.", selection.held().count())
