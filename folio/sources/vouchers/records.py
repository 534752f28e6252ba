"""What is special about pulling each of this app's resources."""

from typing import Any
from uuid import UUID

from django.db.models import F, Sum

from core.wire.objects import snake_case
from folio.client import Pages
from folio.pull import memory
from folio.pull.merging import Change
from folio.pull.source import Progress, Source
from folio.shapes import UNKNOWN, identifier
from folio.sources.vouchers import evidence, invoices, marking
from vouchers.models import Credentials, Voucher, VoucherLine
from vouchers.models.groups import DEFAULT_GROUP
from vouchers.models.locks import UNLOCKED

EXPORTED = "the voucher was exported"


class Groups(Source):
    installed = [{"id": str(DEFAULT_GROUP), "name": "FOLIO", "description": "System default"}]


class Configurations(Source):
    def pages(self, progress: Progress) -> Pages:
        for page in super().pages(progress):
            progress.once(progress.say, "credentials are not copied. Enter each upload login in the admin.")
            for record in filter(identifier, page):
                if record.get("enableScheduledExport"):
                    line = "schedules arrive switched off. Switch each on here once the source has stopped exporting."
                    progress.once(progress.say, line)
                record["enableScheduledExport"] = UNKNOWN
            yield page

    def review(self, changes: list[Change], progress: Progress) -> None:
        with_login = set(Credentials.objects.values_list("export_config", flat=True))
        for change in changes:
            if identifier(change.stored) in with_login:
                change.keep("the login entered here would go to another server", ["uploadURI", "ftpFormat", "ftpPort"])


class Vouchers(Source):
    def pages(self, progress: Progress) -> Pages:
        with evidence.tables():
            for page in super().pages(progress):
                vouchers = list(filter(identifier, page))
                if len(vouchers) < len(page):
                    progress.fail("a record is invalid: id: must be a UUID")
                invoices.fill(vouchers, progress)
                evidence.add_vouchers(vouchers)
            # Read last, so that an export which ran meanwhile is among them.
            self.all_read = evidence.add_batches(progress)
            for page in evidence.voucher_pages():
                yield [dict.fromkeys(invoices.FILLED, UNKNOWN) | each | {"batchVoucherId": UNKNOWN} for each in page]

    def review(self, changes: list[Change], progress: Progress) -> None:
        locked = [name for name in self.resource.members if snake_case(name) not in UNLOCKED]
        for change in changes:
            if identifier(change.stored, "batchVoucherId"):
                change.keep(EXPORTED, locked)

    def settle(self, ids: list[UUID], progress: Progress) -> None:
        marking.mark_or_hold(ids, progress, all_read=self.all_read)


class Lines(Source):
    def review(self, changes: list[Change], progress: Progress) -> None:
        owners: list[Any] = [identifier(change.stored or change.record, "voucherId") for change in changes]
        vouchers = Voucher.objects.filter(pk__in=owners)
        deleted = memory.recall("vouchers", owners).keys() - set(vouchers.values_list("pk", flat=True))
        exported = vouchers.exported()
        marked = set(exported.values_list("pk", flat=True))
        closed = set(exported.filter(batched__isnull=False).values_list("pk", flat=True))
        # FOLIO replaces a voucher's lines, under new ids, when its rate changes. An exported voucher keeps its old
        # lines, so adding the new ones would count its amount twice.
        full = exported.annotate(total=Sum("lines__amount")).filter(total=F("amount")).values("pk")
        lines = dict(VoucherLine.objects.filter(voucher__in=full).values_list("pk", "voucher"))
        still_there = set(map(identifier, progress.remote.having(self.routes, "id", lines)))
        closed |= {voucher for pk, voucher in lines.items() if pk not in still_there}
        for change, owner in zip(changes, owners, strict=True):
            if owner in deleted:
                change.keep("its voucher was deleted here")
            elif owner in (marked if change.stored else closed):
                change.keep(EXPORTED)


class Batches(Source):
    complete = False

    def pages(self, progress: Progress) -> Pages:
        named = evidence.exports_by_batch(progress)
        copied = memory.recall(self.name, named)  # a batch never changes, and may be large
        progress.counts["unchanged"] += len(copied)
        for pk in sorted(named.keys() - copied.keys()):
            if batch := evidence.fetch_batch(pk, progress):
                yield [batch]
