"""What staff may decide about a held or exported voucher, a function for each button. Each decision is recorded."""

from uuid import UUID

from django.db import transaction

from core import actor
from core.models import update_stamp
from core.problems import Refused
from vouchers.models import BatchedVoucher, BatchVoucher, Decision, Hold, Upload, Voucher
from vouchers.models.states import SIGNS_OF_PAYMENT, VoucherQuerySet


def _locked(vouchers: VoucherQuerySet) -> VoucherQuerySet:
    return Voucher.objects.filter(pk__in=vouchers.values("pk")).select_for_update(of=["self"])


def _record(kind: str, vouchers: VoucherQuerySet, reason: str = "") -> list[UUID]:
    rows = vouchers.values_list("pk", "batch_voucher_id", SIGNS_OF_PAYMENT)
    by = actor.current().name
    Decision.objects.bulk_create(
        Decision(voucher_id=pk, kind=kind, batch_voucher_id=batch, signs_of_payment=signs, reason=reason, by=by)
        for pk, batch, signs in rows
    )
    return [pk for pk, *_ in rows]


@transaction.atomic
def release_hold(vouchers: VoucherQuerySet) -> int:
    """Staff confirm that these have not been paid. One that is incomplete stays held for that reason."""
    cleared = _record(Decision.Kind.CLEARED, _locked(vouchers).in_doubt())
    Hold.objects.filter(voucher__in=cleared).delete()
    return len(cleared)


@transaction.atomic
def release_for_export(vouchers: VoucherQuerySet, reason: str) -> int:
    """Make exported vouchers wait for a new export. Their old file keeps its copy of them."""
    exported = _locked(vouchers).exported()
    batches = set(exported.values_list("batch_voucher_id", flat=True))
    list(BatchVoucher.objects.filter(pk__in=batches).select_for_update(no_key=True))  # no upload starts meanwhile
    if Upload.objects.filter(batch__in=batches, active=True).exists():
        raise Refused.because("The file that holds this voucher is being uploaded. Wait until that has ended.")
    released = _record(Decision.Kind.RELEASED, exported, reason)
    BatchedVoucher.objects.filter(voucher__in=released).update(voucher=None)
    return Voucher.objects.filter(pk__in=released).update(batch_voucher_id=None, **update_stamp())


@transaction.atomic
def note_cancellation(vouchers: VoucherQuerySet) -> int:
    return len(_record(Decision.Kind.NOTED, _locked(vouchers).cancelled_after_export()))
