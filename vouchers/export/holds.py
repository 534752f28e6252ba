"""What staff may decide about a held or exported voucher, a function for each button. Each decision is recorded."""

from collections import defaultdict
from dataclasses import dataclass
from uuid import UUID

from django.contrib.postgres.expressions import ArraySubquery
from django.db import transaction

from core import actor
from core.database.sql import id_among
from core.models import update_stamp
from core.problems import Outdated, Refused, digest
from vouchers.models import BatchedVoucher, BatchVoucher, Decision, Hold, Upload, Voucher, VoucherQuerySet
from vouchers.models.conditions import SIGNS_OF_PAYMENT, twins_that_hold_it

#: The most rows of a review. Vouchers that are held for the very same reasons share a row.
MOST_REVIEWED = 500


@dataclass(frozen=True)
class Doubted:
    id: UUID
    number: str
    #: The reasons that a release ends. The voucher's hold may have others, which need mending.
    doubt: str
    signs: str
    twins: list[UUID]


@dataclass(frozen=True)
class Review:
    """What staff are shown before they release holds. Only that is released."""

    by_reasons: dict[str, list[Doubted]]
    left_out: int

    @classmethod
    def of(cls, vouchers: VoucherQuerySet) -> "Review":
        doubted = _alone(vouchers).in_doubt().with_hold_reason().order_by("voucher_number", "pk")
        twins = ArraySubquery(twins_that_hold_it().values("pk"))
        by_reasons: dict[str, list[Doubted]] = defaultdict(list)
        left_out = 0
        for reasons, *voucher in doubted.values_list(
            "hold_reason", "pk", "voucher_number", "doubt", SIGNS_OF_PAYMENT, twins
        ):
            if reasons in by_reasons or len(by_reasons) < MOST_REVIEWED:
                by_reasons[reasons].append(Doubted(*voucher))
            else:
                left_out += 1
        return cls(dict(by_reasons), left_out)

    @property
    def vouchers(self) -> list[Doubted]:
        return [voucher for alike in self.by_reasons.values() for voucher in alike]

    @property
    def seen(self) -> str:
        return digest(self.vouchers)


@transaction.atomic
def release_hold(vouchers: VoucherQuerySet, seen: str | None = None) -> int:
    """Staff confirm that these have not been paid. Raises `Outdated` unless `seen` is that of their `Review`."""
    review = Review.of(_locked(vouchers))
    if seen not in (None, review.seen):
        raise Outdated
    kind, by = Decision.Kind.CLEARED, actor.current().name
    Decision.objects.bulk_create(
        Decision(voucher_id=each.id, kind=kind, signs_of_payment=each.signs, twins=each.twins, reason=each.doubt, by=by)
        for each in review.vouchers
    )
    Hold.objects.filter(id_among(each.id for each in review.vouchers)).delete()
    return len(review.vouchers)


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
    return Voucher.objects.filter(id_among(released)).update(batch_voucher_id=None, **update_stamp())


@transaction.atomic
def note_cancellation(vouchers: VoucherQuerySet) -> int:
    return len(_record(Decision.Kind.NOTED, _locked(vouchers).cancelled_after_export()))


def _alone(vouchers: VoucherQuerySet) -> VoucherQuerySet:
    """Without the annotations and the order of a list."""
    return Voucher.objects.filter(pk__in=vouchers.values("pk"))


def _locked(vouchers: VoucherQuerySet) -> VoucherQuerySet:
    """They are judged by a later statement, which sees whatever changed while this one waited."""
    return Voucher.objects.filter(id_among(_alone(vouchers).select_for_update().values_list("pk", flat=True)))


def _record(kind: str, vouchers: VoucherQuerySet, reason: str = "") -> list[UUID]:
    rows, by = list(vouchers.values_list("pk", "batch_voucher_id")), actor.current().name
    Decision.objects.bulk_create(
        Decision(voucher_id=pk, kind=kind, batch_voucher_id=batch, reason=reason, by=by) for pk, batch in rows
    )
    return [pk for pk, _ in rows]
