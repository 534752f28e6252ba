from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily as Gauge

from vouchers.export.uploads import requests
from vouchers.models import BatchVoucherExport, Voucher


def gauges() -> Iterator[Gauge]:
    failed = BatchVoucherExport.objects.filter(status="Error")
    yield Gauge("octavo_failed_exports", "Voucher exports with the status Error.", failed.count())
    yield Gauge("octavo_undelivered_files", "Voucher files whose upload has failed.", requests.undelivered().count())
    yield Gauge("octavo_held_vouchers", "Vouchers that are held back from export.", Voucher.objects.held().count())
