"""A resource's FilterSet, made from its serializer: wire names, and values read as the API reads them."""

from functools import cache
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import QueryDict
from django_filters import Filter, FilterSet

from core.api.errors import bad_parameter
from core.columns import validate_size
from core.problems import Refused
from core.wire import fields
from core.wire.objects import ObjectSerializer

DESCRIPTIONS = {
    "exact": "Exact match",
    "gt": "Greater or later than",
    "gte": "At least, or no earlier than",
    "lt": "Less or earlier than",
    "lte": "At most, or no later than",
    "in": "One of these values, separated by commas",
    "isnull": "true for records without this property, false for those with it",
    "icontains": "Holds this text, in any case",
}
TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class WireFilter(Filter):
    field_class = forms.Field

    def __init__(self, path: str, member: fields.Value, lookup: str) -> None:
        super().__init__(member.column.attname, lookup)
        self.parameter = path if lookup == "exact" else f"{path}__{lookup}"
        self.member = member

    @property
    def description(self) -> str:
        return "Has this item" if isinstance(self.member, fields.List) else DESCRIPTIONS[self.lookup_expr]

    @property
    def schema(self) -> dict[str, Any]:
        if self.lookup_expr == "isnull":
            return {"type": "boolean"}
        return self.member.json_schema if self.lookup_expr in ("gt", "gte", "lt", "lte") else {"type": "string"}

    def filter(self, qs: QuerySet, value: str | None) -> QuerySet:
        lookup = "contains" if isinstance(self.member, fields.List) else self.lookup_expr
        try:
            return qs.filter(**{f"{self.field_name}__{lookup}": self._read(value or "")})
        except Refused as refused:
            raise bad_parameter(self.parameter, refused.problems[0].message, value or "") from None

    def _read(self, text: str) -> object:
        match self.lookup_expr:
            case "exact":
                return self.member.read([text] if isinstance(self.member, fields.List) else text)
            case "isnull" if text.lower() in TRUTHS:
                return TRUTHS[text.lower()]
            case "isnull":
                raise Refused.because("must be true or false")
            case "icontains":
                return fields.Text(self.member.column).to_internal_value(text)
            case "in":
                lists = self.parent.data.getlist(self.parameter)
                return [self._of_the_type(item) for items in lists for item in items.split(",")]
        return self._of_the_type(text)

    def _of_the_type(self, text: str) -> object:
        """Without the column's own limits: no port is 0, yet `ftpPort__gt=0` is a fair question."""
        value = self.member.to_internal_value(text)
        if type(self.member) is fields.Number:
            try:
                validate_size(value)
            except ValidationError as error:
                raise Refused.because(error.messages[0]) from None
        return value


class WireFilterSet(FilterSet):
    base_filters: dict[str, WireFilter]

    def __init__(self, data: QueryDict, *args: Any, **kwargs: Any) -> None:
        # django-filter copies every filter, and makes a form field for it, in each request. A resource has hundreds.
        self.base_filters = {name: self.base_filters[name] for name in data if name in self.base_filters}
        super().__init__(data, *args, **kwargs)


def _lookups(member: fields.Value) -> list[str]:
    match member:
        case fields.List() | fields.Free():
            return ["exact"]
        case fields.Number() | fields.Instant() | fields.TimeOfDay():
            return ["exact", "gt", "gte", "lt", "lte", "in", "isnull"]
        case fields.Text() | fields.Choice():
            return ["exact", "icontains", "in", "isnull"]
    return ["exact", "in", "isnull"]


@cache
def filterset_for(serializer: ObjectSerializer) -> type[WireFilterSet]:
    filters = [
        WireFilter(path, fields.for_column(member.column), lookup)
        for path, member in serializer.paths.items()
        if isinstance(member, fields.Value)
        for lookup in _lookups(member)
    ]
    return type(f"{serializer.model.__name__}FilterSet", (WireFilterSet,), {each.parameter: each for each in filters})
