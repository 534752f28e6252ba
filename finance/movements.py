"""Taking a movement back."""

from django.db import transaction

from core.problems import Refused
from finance.models import FundMovement


@transaction.atomic
def reverse(movement: FundMovement, reason: str = "") -> FundMovement:
    """Both stay on record, and cancel out."""
    list(FundMovement.objects.filter(pk=movement.pk).select_for_update().values("pk"))
    if reversal_of(movement):
        raise Refused.because("This movement has been reversed already.", code="alreadyReversed")
    return FundMovement.objects.create(
        fiscal_year_id=movement.fiscal_year_id,
        from_fund_id=movement.to_fund_id,
        to_fund_id=movement.from_fund_id,
        amount=movement.amount,
        reason=reason.strip() or f"Reversal of: {movement.reason}",
        reverses_id=movement.pk,
    )


def reversal_of(movement: FundMovement) -> FundMovement | None:
    return FundMovement.objects.filter(reverses_id=movement.pk).first()
