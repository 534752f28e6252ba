from collections.abc import Iterator

from prometheus_client.core import GaugeMetricFamily as Gauge

from notices.sending import holds


def gauges() -> Iterator[Gauge]:
    held = holds.current().filter(kind__in=holds.NEEDING_STAFF)
    yield Gauge("octavo_held_notices", "Notices that are held until staff act.", held.count())
