"""A month of order files. One line went twice, and one job failed and was run again."""

from typing import Any

from core.loading.demo import Demo
from orders.models import ExportHistory

VENDORS = ["Sample Books Ltd", "Example Academic Supply", "Specimen Maps & Charts"]


def fill(demo: Demo) -> None:
    vendors = {name: demo.new_id() for name in VENDORS}

    def export(offset: int, vendor: str, lines: list[str], status: str = "SUCCESSFUL") -> Any:
        sent, short_name = demo.day(offset, 6), vendor.split()[0].lower()
        return demo.add(
            ExportHistory,
            exportJobId=demo.new_id(),
            exportType="EDIFACT_ORDERS_EXPORT",
            jobStatus=status,
            jobName=f"{1200 + offset:06}",
            exportMethod=f"{vendor} EDI",
            exportFileName=f"{short_name}_orders_{sent:%Y-%m-%d}.edi",
            vendorId=vendors[vendor],
            vendorName=vendor,
            exportDate=sent,
            exportedPoLineIds=lines,
        )

    def new_lines() -> list[str]:
        return [demo.new_id() for _ in range(demo.random.randint(2, 9))]

    sent = [export(offset, VENDORS[offset % 3], new_lines()) for offset in range(-28, -4, 2)]
    retried = new_lines()
    export(-3, VENDORS[1], retried, "FAILED")
    export(-2, VENDORS[1], retried)
    export(-1, sent[-1].vendor_name, [*new_lines(), sent[-1].exported_po_line_ids[0]])
