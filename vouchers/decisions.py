"""What staff may decide about a voucher. Each decision is recorded."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from core import actor
from core.models import update_stamp
from core.problems import refusal
from vouchers import selection
from vouchers.models import BatchedVoucher, BatchVoucher, Decision, Hold, Upload, Voucher


def _locked(vouchers: QuerySet[Voucher]) -> QuerySet[Voucher]:
    return Voucher.objects.filter(pk__in=vouchers.values("pk")).select_for_update(of=["self"])


def _record(kind: str, vouchers: QuerySet[Voucher], reason: str = "") -> list[Any]:
    rows = vouchers.values_list("pk", "batch_voucher_id", selection.SIGNS_OF_PAYMENT)
    by = actor.current().name
    Decision.objects.bulk_create(
        Decision(voucher_id=pk, kind=kind, batch_voucher_id=batch, signs_of_payment=signs, reason=reason, by=by)
        for pk, batch, signs in rows
    )
    return [pk for pk, *_ in rows]


def doubted(vouchers: QuerySet[Voucher]) -> QuerySet[Voucher]:
    """Those that wait for someone to say that they have not been paid."""
    return selection.with_doubt(vouchers).filter(selection.WAITING, doubt__isnull=False)


@transaction.atomic
def clear(vouchers: QuerySet[Voucher]) -> int:
    """Let vouchers go that only look paid, or that were held for review."""
    cleared = _record(Decision.Kind.CLEARED, doubted(_locked(vouchers)))
    Hold.objects.filter(voucher__in=cleared).delete()
    return len(cleared)


@transaction.atomic
def release(vouchers: QuerySet[Voucher], reason: str) -> int:
    """Make exported vouchers wait for a new export. Their old file keeps its copy of them."""
    exported = _locked(vouchers).filter(batch_voucher_id__isnull=False)
    batches = set(exported.values_list("batch_voucher_id", flat=True))
    list(BatchVoucher.objects.filter(pk__in=batches).select_for_update(no_key=True))  # no upload starts meanwhile
    if Upload.objects.filter(batch__in=batches, active=True).exists():
        raise refusal("The file that holds this voucher is being uploaded. Wait until that has ended.")
    released = _record(Decision.Kind.RELEASED, exported, reason)
    BatchedVoucher.objects.filter(voucher__in=released).update(voucher=None)
    return Voucher.objects.filter(pk__in=released).update(batch_voucher_id=None, **update_stamp())


@transaction.atomic
def note_cancellation(vouchers: QuerySet[Voucher]) -> int:
    return len(_record(Decision.Kind.NOTED, _locked(vouchers).filter(selection.CANCELLED_AFTER_EXPORT)))


def hold(vouchers: QuerySet[Voucher], reason: str) -> int:
    """Keep unexported vouchers back until staff clear them."""
    ids = vouchers.filter(batch_voucher_id=None, hold=None).values_list("pk", flat=True)
    return len(Hold.objects.bulk_create((Hold(voucher_id=pk, reason=reason) for pk in ids), batch_size=5000))
