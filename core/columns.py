"""Model fields for what FOLIO's schemas describe. A nullable column is an optional property."""

import re
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.core.exceptions import ValidationError
from django.db import models
from psycopg.types.json import Jsonb

from core.values import json

if TYPE_CHECKING:
    UUIDColumn = models.UUIDField[Any, Any]
    DecimalColumn = models.DecimalField[Any, Any]
    JSONColumn = models.JSONField[Any, Any]
    DateTimeColumn = models.DateTimeField[Any, Any]
else:
    UUIDColumn, DecimalColumn, JSONColumn = models.UUIDField, models.DecimalField, models.JSONField
    DateTimeColumn = models.DateTimeField

ANY_UUID = "[0-9a-fA-F]{8}-[0-9a-fA-F]{4}-[0-9a-fA-F]{4}-[0-9a-fA-F]{4}-[0-9a-fA-F]{12}"
FOLIO_UUID = "[0-9a-fA-F]{8}-[0-9a-fA-F]{4}-[1-5][0-9a-fA-F]{3}-[89abAB][0-9a-fA-F]{3}-[0-9a-fA-F]{12}"
WHOLE_DIGITS, DECIMAL_PLACES = 18, 30

is_uuid = re.compile(ANY_UUID).fullmatch


class FolioUUID(UUIDColumn):
    """A UUID of version 1 to 5, as all of FOLIO's schemas but the finance ones demand."""

    pattern = FOLIO_UUID

    def validate(self, value: Any, model_instance: models.Model | None) -> None:
        super().validate(value, model_instance)
        if value is not None and not re.fullmatch(self.pattern, str(value)):
            raise ValidationError("Enter a UUID of version 1 to 5.")


def validate_size(number: Decimal) -> None:
    if number.adjusted() >= WHOLE_DIGITS or int(number.as_tuple().exponent) < -DECIMAL_PLACES:
        raise ValidationError(f"must have at most {WHOLE_DIGITS} digits before the point and {DECIMAL_PLACES} after it")


class Exact(DecimalColumn):
    """A `numeric` with no fixed scale: 4.50 and 0.333333 both come back as they were given."""

    @property
    def validators(self) -> list[Any]:
        return [validate_size]

    def db_type(self, connection: Any) -> str:
        return "numeric"

    def check(self, **kwargs: Any) -> list[Any]:
        return models.Field.check(self, **kwargs)  # the checks of DecimalField demand a scale


class Money(Exact):
    """An amount of money, as opposed to a rate or a percentage. The difference lies in how it is shown and read."""

    def deconstruct(self) -> Any:
        name, _, args, kwargs = super().deconstruct()
        return name, "core.columns.Exact", args, kwargs  # the database has no such difference


class Day(DateTimeColumn):
    """An instant on the wire, and to people a day that may have a time. See `core.values.days.meant`."""

    def deconstruct(self) -> Any:
        name, _, args, kwargs = super().deconstruct()
        return name, "django.db.models.DateTimeField", args, kwargs  # the database has no such difference


class FreeObject(JSONColumn):
    """A JSON object that Octavo does not look into. Its numbers stay exact."""

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        return Jsonb(value, dumps=json.dumps)

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        return json.loads(value) if isinstance(value, str) else value


def choices(*values: str) -> list[tuple[str, str]]:
    return [(value, value) for value in values]
