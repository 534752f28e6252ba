"""Where a voucher is on its way to accounts payable. States are worked out on reading, so none is ever stale."""

from typing import Any, Self

from django.apps import apps
from django.db import models
from django.db.models import Case, Exists, F, OuterRef, Q, Subquery, Sum, TextField, Value, When
from django.db.models.functions import Abs, TruncDay
from django.utils import timezone

from core.columns import Exact
from core.database.sql import Sql, sql_condition
from vouchers.models.contents import Status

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

_EXPORTED = Q(batch_voucher_id__isnull=False)
_WAITING = Q(export_to_accounting=True, batch_voucher_id=None) & ~Q(status=Status.CANCELLED)


class State(models.TextChoices):
    READY = "ready", "Ready to go"
    HELD = "held", "Held back"
    EXPORTED = "exported", "Exported"
    CANCELLED_AFTER_EXPORT = "cancelled", "Cancelled after export"
    NOT_FOR_EXPORT = "none", "Not for export"


class VoucherQuerySet(models.QuerySet[Any]):
    """`scheduled=False` judges for an export whose dates someone chose, which ignores the "export from" date."""

    def waiting(self) -> Self:
        """To be exported, and neither exported nor cancelled yet. Each of them is either ready or held."""
        return self.filter(_WAITING)

    def ready(self, *, scheduled: bool = True) -> Self:
        return self.waiting().with_hold_reason(scheduled=scheduled).filter(hold_reason=None)

    def held(self, *, scheduled: bool = True) -> Self:
        return self.waiting().with_hold_reason(scheduled=scheduled).filter(hold_reason__isnull=False)

    def in_doubt(self) -> Self:
        """Held until someone confirms that they have not been paid."""
        return self.waiting().alias(signs=SIGNS_OF_PAYMENT).alias(doubt=_doubt()).filter(doubt__isnull=False)

    def exported(self) -> Self:
        return self.filter(_EXPORTED)

    def unexported(self) -> Self:
        return self.exclude(_EXPORTED)

    def cancelled_after_export(self) -> Self:
        """Accounts payable may still pay these, until staff mark the cancellation as dealt with."""
        return self.filter(_cancelled_after_export())

    def with_hold_reason(self, *, scheduled: bool = True) -> Self:
        """Adds `hold_reason`, which is None for a voucher that is ready and for one that is not waiting."""
        lines = _rows("VoucherLine").filter(voucher=OuterRef("pk")).values("voucher")
        total = Subquery(lines.annotate(sum=Sum("amount")).values("sum"))
        wrong_total = Sql("concat('Its lines add up to ', {}, ', not ', {})", F("total"), F("amount"))
        reason = Case(
            When(~_WAITING, then=None),
            When(total__isnull=True, then=Value("It has no lines")),
            When(~Q(total=F("amount")), then=wrong_total),
            When(voucher_date=None, then=Value("It has no date")),
            *(
                When(Q(**{column: None}) | Q(**{f"{column}__regex": r"^\s*$"}), then=Value(f"It has no {name}"))
                for column, name in NEEDED_TEXT.items()
            ),
            When(doubt__isnull=False, then=F("doubt")),
            *([When(_too_early(), then=Value(TOO_EARLY))] if scheduled else []),
            output_field=TextField(),
        )
        return self.alias(signs=SIGNS_OF_PAYMENT, total=total).alias(doubt=_doubt()).annotate(hold_reason=reason)

    def with_state(self) -> Self:
        """Adds `hold_reason`, and `state` as one of `State`."""
        state = Case(
            When(_cancelled_after_export(), then=Value(State.CANCELLED_AFTER_EXPORT)),
            When(_EXPORTED, then=Value(State.EXPORTED)),
            When(~_WAITING, then=Value(State.NOT_FOR_EXPORT)),
            When(hold_reason=None, then=Value(State.READY)),
            default=Value(State.HELD),
        )
        return self.with_hold_reason().annotate(state=state)

    def put_on_hold(self, reason: str) -> int:
        """Keep the unexported ones back until staff release them. Returns how many were not on hold before."""
        hold, ids = _rows("Hold").model, self.unexported().filter(hold=None).values_list("pk", flat=True)
        return len(hold.objects.bulk_create((hold(voucher_id=pk, reason=reason) for pk in ids), batch_size=5000))


def _rows(model_name: str) -> models.QuerySet[Any]:
    """By name, because those models import Voucher, which imports this module."""
    return apps.get_model("vouchers", model_name).objects.all()


def _cancelled_after_export() -> Q:
    decisions = _rows("Decision").filter(voucher=OuterRef("pk"), batch_voucher_id=OuterRef("batch_voucher_id"))
    return Q(_EXPORTED, ~Exists(decisions.filter(kind="noted")), status=Status.CANCELLED)


def _doubt() -> Case:
    """Why a voucher may have been paid already, unless staff have said that it was not."""
    cleared = _rows("Decision").filter(voucher=OuterRef("pk"), kind="cleared", signs_of_payment=OuterRef("signs"))
    return Case(
        When(hold__isnull=False, then=F("hold__reason")),
        When(~Q(signs="") & ~Exists(cleared), then=Sql("'Looks paid already: ' || {}", F("signs"))),
    )


def _too_early() -> Exists:
    """Dated before the moment when the group's schedule was first switched on.

    Many vouchers are dated at midnight. If the schedule was switched on at 10:00, one that staff or a client enter at
    11:00 on that day is new, and goes. One from a loaded file does not: the file may list what was paid that morning.
    """
    schedules = _rows("Schedule").filter(batch_group_id=OuterRef("batch_group_id"))
    later = schedules.filter(export_from__gt=OuterRef("voucher_date"))
    later = later.alias(day=TruncDay("export_from", tzinfo=timezone.get_default_timezone()))
    on_an_earlier_day = Q(day__gt=OuterRef("voucher_date"))
    entered_earlier = Q(export_from__gt=OuterRef("created_date"))
    return Exists(later.filter(on_an_earlier_day | entered_earlier | sql_condition("{}", OuterRef("loaded"))))
