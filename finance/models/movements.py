import uuid
from typing import Self

import pgtrigger
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import F, Q

from core.columns import Money
from core.database import amounts
from core.models import Record
from core.problems import Refused
from core.values import money
from finance.models.records import FiscalYear, Fund

FINAL = "a movement is never changed or deleted; reverse it instead"


def _currency_of(fund_id: str) -> str:
    """The fund's own, or else the only one that the other funds of its ledger have."""
    return f"""(
        SELECT coalesce(nullif({amounts.code("fund.currency")}, ''), (
            SELECT CASE WHEN count(DISTINCT named) = 1 THEN min(named) END
            FROM finance_fund, nullif({amounts.code("currency")}, '') named WHERE ledger_id = fund.ledger_id
        )) FROM finance_fund fund WHERE fund.id = {fund_id}
    )"""


def _refuse(column: str, message: str) -> str:
    return f"RAISE check_violation USING COLUMN = '{column}', MESSAGE = {message};"


def _fits_its_funds() -> pgtrigger.Trigger:
    """A reversal is not judged by its funds' currencies, which may have changed since: it must always be possible."""
    return pgtrigger.Trigger(
        name="fits_its_funds",
        when=pgtrigger.Before,
        operation=pgtrigger.Insert,
        declare=[
            ("giving", f"text := {_currency_of('NEW.from_fund_id')}"),
            ("taking", f"text := {_currency_of('NEW.to_fund_id')}"),
            ("digits", f"int := {amounts.places('coalesce(giving, taking)')}"),
        ],
        func=f"""
            NEW.amount := {amounts.without_noise("NEW.amount", "digits")};
            IF EXISTS (SELECT FROM finance_fundmovement WHERE id = NEW.reverses_id) THEN
                IF NOT EXISTS (
                    SELECT FROM finance_fundmovement WHERE id = NEW.reverses_id
                    AND (fiscal_year_id, from_fund_id, to_fund_id, amount)
                        IS NOT DISTINCT FROM (NEW.fiscal_year_id, NEW.to_fund_id, NEW.from_fund_id, NEW.amount)
                ) THEN {_refuse("reverses_id", "'names a movement of which this is not the opposite'")} END IF;
            ELSIF giving <> taking THEN
                {_refuse("to_fund_id", "concat('is in ', taking, ', and cannot take money in ', giving)")}
            ELSIF {amounts.has_fraction("NEW.amount", "digits")} THEN
                {_refuse("amount", "concat('must have at most ', digits, ' digits after the point')")}
            END IF;
            RETURN NEW;
        """,
    )


class FundMovement(Record):
    """Money that is added to a fund, taken from one, or moved between two, in one fiscal year."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    fiscal_year = models.ForeignKey(FiscalYear, models.PROTECT, related_name="movements")
    from_fund = models.ForeignKey(Fund, models.PROTECT, null=True, blank=True, related_name="movements_out")
    to_fund = models.ForeignKey(Fund, models.PROTECT, null=True, blank=True, related_name="movements_in")
    amount = Money()
    reason = models.TextField(validators=[RegexValidator(r"\S", "must not be blank")])
    # Not a foreign key: in a file, a reversal may come before the movement that it reverses.
    reverses_id = models.UUIDField("reverses", null=True, blank=True, unique=True)

    class Meta:
        verbose_name = "fund movement"
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0),
                name="movement_is_positive",
                violation_error_message="the amount must be more than zero; for the other way, swap the funds",
            ),
            models.CheckConstraint(
                condition=Q(from_fund__isnull=False) | Q(to_fund__isnull=False),
                name="movement_has_a_fund",
                violation_error_message="a movement needs a fund to take from, a fund to give to, or both",
            ),
            models.CheckConstraint(
                condition=~Q(from_fund=F("to_fund")) | Q(from_fund=None) | Q(to_fund=None),
                name="movement_goes_elsewhere",
                violation_error_message="the two funds must differ",
            ),
        ]
        triggers = [_fits_its_funds()]

    def __str__(self) -> str:
        giver = f" from {self.from_fund.code}" if self.from_fund else ""
        taker = f" to {self.to_fund.code}" if self.to_fund else ""
        return f"{money.with_currency(self.amount, self.currency_of_amounts)}{giver}{taker}"

    @property
    def currency_of_amounts(self) -> str | None:
        return next((fund.currency for fund in (self.to_fund, self.from_fund) if fund and fund.currency), None)

    def check_change(self, stored: Self) -> None:
        raise Refused.because(FINAL, self.pk, key="id")

    def check_delete(self) -> None:
        raise Refused.because(FINAL, self.pk, key="id")
