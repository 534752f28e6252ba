"""The two filter backends: CQL in `query`, and django-filter's `?field=value` and `?field__lookup=value`."""

from typing import Any

from django.db.models import QuerySet
from django_filters.rest_framework import DjangoFilterBackend
from rest_framework.filters import BaseFilterBackend
from rest_framework.request import Request

from core.api.errors import bad_parameter
from core.api.filtersets import WireFilterSet, filterset_for
from core.cql.translate import select
from core.problems import shown


class CQLFilterBackend(BaseFilterBackend):
    def filter_queryset(self, request: Request, queryset: QuerySet, view: Any) -> QuerySet:
        query = view.cql_query()
        return select(view.wire, queryset, query) if query.strip() else queryset.order_by("pk")

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        description = f"A CQL query over: {', '.join(view.wire.paths)}"
        return [{"name": "query", "in": "query", "description": description, "schema": {"type": "string"}}]


class FieldFilterBackend(DjangoFilterBackend):
    def get_filterset_class(self, view: Any, queryset: QuerySet | None = None) -> type[WireFilterSet]:
        return filterset_for(view.wire)

    def filter_queryset(self, request: Request, queryset: QuerySet, view: Any) -> QuerySet:
        filters = self.get_filterset_class(view).base_filters
        for name in request.query_params.keys() - filters.keys():
            # A mistyped lookup must not be taken for "no filter", and so answer with every record.
            path, separator, _ = name.partition("__")
            if separator and path in view.wire.paths:
                known = ", ".join(each for each in filters if each.partition("__")[0] == path) or "none"
                raise bad_parameter(shown(name), f"is not a filter; those of {path} are: {known}")
        if filters.keys().isdisjoint(request.query_params):
            return queryset  # most requests, which need not pay for a form
        return super().filter_queryset(request, queryset, view)

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        return [
            {"name": name, "in": "query", "description": each.description, "schema": each.schema}
            for name, each in self.get_filterset_class(view).base_filters.items()
        ]
