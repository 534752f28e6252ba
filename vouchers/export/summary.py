"""The mail that tells operators what a run has done."""

from uuid import UUID

from django.db import transaction
from django.db.models import F

from core.database.sql import id_among
from core.jobs.alerts import mail_operators
from core.values import money
from vouchers.models import BatchGroup, Run, Voucher
from vouchers.models.states import totals

MOST_NAMED = 200


def mail(run: Run, held: list[UUID]) -> None:
    group, count = BatchGroup.objects.filter(pk=run.batch_group_id).first(), run.batch.total_records if run.batch else 0
    lines = [f"Vouchers in the file: {count:,}" if count else "There was nothing to send."]
    if run.batch:
        lines += [
            f"Total: {money.with_currency(total, code)}" for code, total in totals(run.batch.batched_vouchers.all())
        ]
    lines += ["", f"Held back: {len(held):,}"]
    named = Voucher.objects.filter(id_among(held)).with_hold_reason(scheduled=run.slot is not None)
    for number, reason in named.order_by("voucher_number").values_list("voucher_number", F("hold_reason"))[:MOST_NAMED]:
        lines.append(f"  Voucher {number}: {reason}")
    lines += ["", f"This is export {run.export_id}. If its upload fails, another mail says so."]
    subject = f"Voucher export of {group}: {count:,} in the file, {len(held):,} held"
    transaction.on_commit(lambda: mail_operators(subject, "\n".join(lines)))
