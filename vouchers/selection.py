"""Which vouchers go, and why the others are held back. Reasons are worked out on reading, so none is ever stale."""

from datetime import datetime
from typing import Any

from django.db.models import Case, Count, Exists, F, OuterRef, Q, QuerySet, Subquery, Sum, TextField, Value, When
from django.db.models.functions import Abs, TruncDay
from django.utils import timezone

from core.columns import Exact
from core.cql.sql import Sql, holds
from vouchers.models import Decision, Schedule, Voucher, VoucherLine

NEEDED_TEXT = {
    "accounting_code": "accounting code",
    "vendor_name": "vendor name",
    "vendor_invoice_no": "vendor's invoice number",
}
TOO_EARLY = "Dated before the group's “export from” date, so scheduled exports leave it out"
SIGNS_OF_PAYMENT = Sql(
    "concat_ws(', ', CASE {} WHEN 'Paid' THEN 'status Paid' END, 'disbursement number ' || nullif({}, ''),"
    " 'disbursed on ' || to_char({} AT TIME ZONE 'UTC', 'YYYY-MM-DD'))",
    F("status"),
    F("disbursement_number"),
    F("disbursement_date"),
)
SIGNED_AMOUNT = Case(When(type="Credit", then=-Abs("amount")), default=F("amount"), output_field=Exact())
WAITING = Q(export_to_accounting=True, batch_voucher_id=None) & ~Q(status=Voucher.Status.CANCELLED)
CANCELLED_AFTER_EXPORT = Q(status=Voucher.Status.CANCELLED, batch_voucher_id__isnull=False) & ~Exists(
    Decision.objects.filter(voucher=OuterRef("pk"), batch_voucher_id=OuterRef("batch_voucher_id"), kind="noted")
)


def _too_early() -> Exists:
    """Many vouchers carry a day and no time, so those of the first day count if they were entered after the switch.

    What came in a file may be history whenever it came.
    """
    schedules = Schedule.objects.filter(batch_group_id=OuterRef("batch_group_id"))
    later = schedules.filter(export_from__gt=OuterRef("voucher_date"))
    later = later.alias(day=TruncDay("export_from", tzinfo=timezone.get_default_timezone()))
    history = Q(export_from__gt=OuterRef("created_date")) | holds("{}", OuterRef("loaded"))
    return Exists(later.filter(Q(day__gt=OuterRef("voucher_date")) | history))


def with_doubt(vouchers: QuerySet[Voucher]) -> QuerySet[Any]:
    """Adds the alias `doubt`: why the voucher may have been paid already, unless staff have said that it was not."""
    cleared = Decision.objects.filter(voucher=OuterRef("pk"), kind="cleared", signs_of_payment=OuterRef("signs"))
    doubt = Case(
        When(hold__isnull=False, then=F("hold__reason")),
        When(~Q(signs="") & ~Exists(cleared), then=Sql("'Looks paid already: ' || {}", F("signs"))),
    )
    return vouchers.alias(signs=SIGNS_OF_PAYMENT).alias(doubt=doubt)


def with_hold_reason(vouchers: QuerySet[Voucher], *, scheduled: bool = True) -> QuerySet[Any]:
    """Adds `hold_reason`, which is None for a voucher that may go and for one that is not waiting to."""
    lines = VoucherLine.objects.filter(voucher=OuterRef("pk")).values("voucher")
    vouchers = with_doubt(vouchers).alias(total=Subquery(lines.annotate(sum=Sum("amount")).values("sum")))
    reason = Case(
        When(~WAITING, then=None),
        When(total__isnull=True, then=Value("It has no lines")),
        When(
            ~Q(total=F("amount")), then=Sql("concat('Its lines add up to ', {}, ', not ', {})", F("total"), F("amount"))
        ),
        When(voucher_date=None, then=Value("It has no date")),
        *(
            When(Q(**{column: None}) | Q(**{f"{column}__regex": r"^\s*$"}), then=Value(f"It has no {name}"))
            for column, name in NEEDED_TEXT.items()
        ),
        When(doubt__isnull=False, then=F("doubt")),
        *([When(_too_early(), then=Value(TOO_EARLY))] if scheduled else []),
        output_field=TextField(),
    )
    return vouchers.annotate(hold_reason=reason)


def held() -> QuerySet[Any]:
    return with_hold_reason(Voucher.objects.filter(WAITING)).filter(hold_reason__isnull=False)


def candidates(group_id: Any, start: datetime | None, end: datetime) -> QuerySet[Voucher]:
    """Vouchers without a date are among them, so that every export counts them as held."""
    window = Q(voucher_date__lte=end) & (Q(voucher_date__gte=start) if start else Q())
    return Voucher.objects.filter(WAITING, window | Q(voucher_date=None), batch_group_id=group_id)


def preview(group_id: Any, start: datetime, end: datetime, shown: int | None = None) -> dict[str, Any]:
    vouchers = with_hold_reason(candidates(group_id, start, end), scheduled=False)
    vouchers = vouchers.order_by("voucher_date", "voucher_number")
    ready, held_back = vouchers.filter(hold_reason=None), vouchers.filter(hold_reason__isnull=False)
    sums = Voucher.objects.filter(pk__in=ready.values("pk")).values_list("system_currency").order_by("system_currency")
    totals = list(sums.annotate(total=Sum(SIGNED_AMOUNT), count=Count("pk")))
    return {
        "ready": ready[:shown],
        "ready_count": sum(count for *_, count in totals),
        "totals": [(currency, total) for currency, total, _ in totals],
        "held": held_back[:shown],
        "held_count": held_back.count(),
    }
