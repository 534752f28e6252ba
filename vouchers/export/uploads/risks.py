"""Why sending a file could pay someone twice, or pay what was cancelled."""

from django.db.models import Exists, F, OuterRef, Q
from django.db.models.functions import Abs

from core.jobs import pause
from vouchers.models import BatchVoucher, BatchVoucherExport, Decision, Upload, Voucher

UNSURE = (
    "The upload was cut off at its last step, and Octavo cannot see whether the file arrived. "
    "Ask accounts payable, and resend it only if it did not"
)
#: Of uploads that no later attempt could settle by looking at the server.
MAY_HAVE_ARRIVED = Q(message=UNSURE) | Q(step=Upload.Step.WRITTEN, seen_at="")
MOST_NAMED = 20


def was_delivered(batch: BatchVoucher) -> bool:
    uploaded = BatchVoucherExport.objects.filter(batch_voucher_id=batch.pk, status=BatchVoucherExport.Status.UPLOADED)
    return uploaded.exists() or batch.uploads.filter(step=Upload.Step.DELIVERED).exists()


def why_it_may_be_there(batch: BatchVoucher) -> str:
    """Empty if accounts payable cannot have this file or its vouchers."""
    if was_delivered(batch):
        by_hand = batch.uploads.filter(by_hand=True).exists()
        return "This file was handed over by hand" if by_hand else "This file has been uploaded already"
    alike = Voucher.objects.alias(size=Abs("amount")).filter(
        voucher_number=OuterRef("voucher_number"), size=Abs(OuterRef("amount"))
    )
    untied = batch.batched_vouchers.filter(Exists(alike.exclude(batch_voucher_id=batch.pk)))
    if not hasattr(batch, "run") and untied.exists():
        return "This file was made elsewhere, and holds vouchers that can also be exported from here"
    if batch.uploads.filter(MAY_HAVE_ARRIVED, active=False).exists():
        return "This file may have arrived already"
    if pause.restored_since(batch.created_date):
        return "This file was restored from a backup, and may have been uploaded after that was made"
    return ""


def changes(batch: BatchVoucher) -> list[str]:
    """What has happened to the file's vouchers since it was made, a sentence for each. The file still has them all."""
    vouchers = Voucher.objects.filter(batch_voucher_id=batch.pk)
    cancelled = vouchers.filter(status=Voucher.Status.CANCELLED).values_list("voucher_number", flat=True)
    paid = (
        vouchers.exclude(status=Voucher.Status.CANCELLED).looking_paid().values_list("voucher_number", F("paid_signs"))
    )
    released = Decision.objects.filter(batch_voucher_id=batch.pk, kind=Decision.Kind.RELEASED)
    return [
        *sorted(f"Voucher {number} was cancelled" for number in cancelled),
        *sorted(
            f"Voucher {number} was released for another export"
            for number in released.values_list("voucher__voucher_number", flat=True)
        ),
        *sorted(f"Voucher {number} looks paid: {signs}" for number, signs in paid),
    ]


def risks(batch: BatchVoucher) -> list[str]:
    """If there are any, sending the file is a resend, which a person must ask for."""
    return list(filter(None, [why_it_may_be_there(batch), *changes(batch)]))


def in_short(reasons: list[str]) -> str:
    more = [f"{len(reasons) - MOST_NAMED:,} more like these"] if len(reasons) > MOST_NAMED else []
    return ". ".join(reasons[:MOST_NAMED] + more)
