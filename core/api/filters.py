"""The two filter backends: CQL in `query`, and plain `?field=value`."""

from functools import cache
from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework.filters import BaseFilterBackend
from rest_framework.request import Request

from core.api.errors import bad_parameter
from core.cql.translate import select
from core.problems import Refused
from core.wire import fields
from core.wire.serializers import ObjectSerializer


class CQLFilterBackend(BaseFilterBackend):
    def filter_queryset(self, request: Request, queryset: QuerySet, view: Any) -> QuerySet:
        query = view.cql_query()
        return select(view.wire, queryset, query) if query.strip() else queryset.order_by("pk")

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        description = f"A CQL query over: {', '.join(view.wire.paths)}"
        return [{"name": "query", "in": "query", "description": description, "schema": {"type": "string"}}]


class WireFilter(django_filters.Filter):
    """An exact match, with the value read as the API reads it. On a list, an item."""

    field_class = forms.Field

    def __init__(self, path: str, column: Any) -> None:
        super().__init__(column.attname)
        self.path, self.column = path, column

    def filter(self, qs: QuerySet, value: Any) -> QuerySet:
        if self.path not in self.parent.data:
            return qs
        member, value = fields.for_column(self.column), value or ""
        try:
            if isinstance(member, fields.List):
                return qs.filter(**{f"{self.field_name}__contains": member.read([value])})
            return qs.filter(**{self.field_name: member.read(value)})
        except Refused as refused:
            raise bad_parameter(self.path, refused.problems[0].message, value) from None


@cache
def _filterable(serializer: ObjectSerializer) -> dict[str, fields.Value]:
    return {path: member for path, member in serializer.paths.items() if isinstance(member, fields.Value)}


class FieldFilterBackend(DjangoFilterBackend):
    def get_filterset_class(self, view: Any, queryset: Any = None) -> Any:
        members = _filterable(view.wire)
        named = {path: WireFilter(path, members[path].column) for path in view.request.query_params if path in members}
        return type("Filters", (django_filters.FilterSet,), named) if named else None

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        return [
            {"name": path, "in": "query", "description": "Exact match", "schema": {"type": "string"}}
            for path in _filterable(view.wire)
        ]
