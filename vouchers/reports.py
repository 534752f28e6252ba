"""What `load` takes beside the resources."""

from collections.abc import Callable, Iterable

from core.loading.rows import Row
from core.loading.special import Loaded, SpecialLoad
from vouchers.payments import recording
from vouchers.payments.report import ReportRowSerializer


def _payments(rows: Iterable[Row], say: Callable[[str], None], *, dry_run: bool, skip_invalid: bool) -> Loaded:
    result = recording.record(rows, dry_run=dry_run, skip_invalid=skip_invalid)
    for remark in result.remarks:
        say(remark)
    for each in result.needing_a_look:
        say(f"{each.row}: {each.kind}: {each.remark}.")
    return Loaded(str(result), result.faulty)


LOADS = {"payments": SpecialLoad(ReportRowSerializer.shared(), _payments)}
