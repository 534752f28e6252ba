"""Marking or holding pulled vouchers. Each piece of evidence is acted on once, so staff have the last word on it."""

from collections import defaultdict
from uuid import UUID

from django.db.models import Q

from core.models import update_stamp
from core.pulling import memory
from core.pulling.sources import Progress
from vouchers import decisions
from vouchers.models import BatchVoucher, Decision, Hold, Voucher
from vouchers.sources import evidence

TOPIC = "vouchers/evidence"
PULLED = "Pulled from another system, where it may have been paid"
UNCHECKED = "that system's exports could not all be read"


def mark_or_hold(ids: list[UUID], progress: Progress, *, all_read: bool) -> None:
    """Call it in the transaction that stores the vouchers, so that no export sees one before its mark or hold."""
    locked = Voucher.objects.filter(pk__in=ids).order_by("pk").select_for_update()
    vouchers = list(locked.values_list("pk", "voucher_number", "batch_voucher_id"))
    found, remembered = evidence.about(ids), memory.recall(TOPIC, ids)
    decided: dict[UUID, set[UUID | None]] = defaultdict(set)
    rulings = Decision.objects.filter(~Q(kind=Decision.Kind.NOTED), voucher__in=ids)
    for pk, batch in rulings.values_list("voucher", "batch_voucher_id"):
        decided[pk].add(batch)  # the batch that it was released from, or None where it was cleared to go
    batches = filter(None, {mark for *_, mark in vouchers}.union(*decided.values()))
    made_here = set(BatchVoucher.objects.filter(pk__in=batches, run__isnull=False).values_list("pk", flat=True))

    marks, holds, memories = defaultdict(list), defaultdict(list), {}
    for pk, number, mark in vouchers:
        seen = remembered.get(pk, {"sent": [], "doubts": []})
        weighed = decided[pk] | made_here
        sent = [batch for batch in found[pk].sent if str(batch) not in seen["sent"] and batch not in weighed]
        doubts = {
            batch: doubt
            for batch, doubt in found[pk].doubts.items()
            if str(batch) not in seen["doubts"] + seen["sent"] and batch not in weighed
        }
        if mark in made_here and (sent or doubts):
            there = f"the source sent it in batch {sent[0]}" if sent else f"at the source {next(iter(doubts.values()))}"
            progress.fail(
                f"MAY BE PAID TWICE: voucher {number} ({pk}) was exported here in batch {mark}, and {there}. "
                "Tell accounts payable."
            )
            continue  # and is not remembered, so that every pull says so
        if mark is None and sent:
            marks[sent[0], pk in remembered].append(pk)
            for released in decided[pk] & made_here:
                progress.fail(
                    f"MAY BE PAID TWICE: voucher {number} ({pk}) was in batch {released} here before its release, "
                    f"and the source sent it in batch {sent[0]}. Tell accounts payable."
                )
        elif mark is None and (doubts or not (pk in remembered or decided[pk])):
            reasons = list(doubts.values()) or ([] if all_read else [UNCHECKED])
            holds[": ".join([PULLED, *reasons[:1]])].append(pk)
        if sent or doubts or pk not in remembered:
            memories[pk] = {"sent": [*seen["sent"], *map(str, sent)], "doubts": [*seen["doubts"], *map(str, doubts)]}

    for (batch, pulled_before), marked in marks.items():
        stamp = update_stamp() if pulled_before else {}
        Voucher.objects.filter(pk__in=marked).update(batch_voucher_id=batch, **stamp)
        Hold.objects.filter(voucher__in=marked).delete()
        progress.counts["marked as exported"] += len(marked)
    for reason, held in holds.items():
        Hold.objects.filter(voucher__in=held).update(reason=reason)
        progress.counts["held for review"] += decisions.hold(Voucher.objects.filter(pk__in=held), reason)
    memory.remember(TOPIC, memories)
