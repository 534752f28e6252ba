"""How many vouchers are held, in a time that does not grow with the number that wait."""

from collections.abc import Iterator
from functools import reduce
from operator import or_
from uuid import UUID

from django.db.models import F, Func, Q

from core.database import calendar
from core.database.sql import id_among
from core.values import dates
from finance.models import Share
from vouchers.models import Hold, Misfit, Schedule, Voucher, VoucherQuerySet
from vouchers.models.conditions import LOOKS_WRONG
from vouchers.models.suspects import HAS_SEVERAL, InvoiceKey

MOST_COUNTED = 500


def count_held() -> int:
    """Exact up to `MOST_COUNTED`. One more stands for any number above that."""
    suspects: set[UUID] = set()
    has_more = False
    for source in _suspects():
        found = list(source.values_list("pk", flat=True)[: MOST_COUNTED + 1])
        suspects.update(found)
        has_more |= len(found) > MOST_COUNTED
    count = _judged(Voucher.objects.filter(id_among(suspects))) if suspects else 0
    return _judged(Voucher.objects.all()) if has_more and count <= MOST_COUNTED else count


def _judged(vouchers: VoucherQuerySet) -> int:
    return len(vouchers.held().values_list("pk")[: MOST_COUNTED + 1])


def _suspects() -> Iterator[VoucherQuerySet]:
    """Every held voucher is in one of these, and an index finds each."""
    waiting = Voucher.objects.waiting()
    yield waiting.filter(LOOKS_WRONG)
    yield waiting.filter(pk__in=Hold.objects.values("pk").union(Misfit.objects.values("pk"), all=True))
    yield waiting.filter(pk__in=Share.objects.filter(fund_id=None).values("voucher_id"))
    yield waiting.filter(
        pk__in=InvoiceKey.objects.filter(HAS_SEVERAL).values_list(Func(F("vouchers"), function="unnest"))
    )
    if schedules := Schedule.objects.values_list("batch_group_id", "export_from"):
        early = [
            Q(batch_group_id=group) & calendar.within("voucher_date", dates.FIRST, until) for group, until in schedules
        ]
        yield waiting.filter(reduce(or_, early))
