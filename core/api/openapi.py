"""The OpenAPI description, derived from the serializers and viewsets."""

import re
from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from drf_spectacular.extensions import OpenApiFilterExtension, OpenApiSerializerExtension
from drf_spectacular.generators import EndpointEnumerator, SchemaGenerator
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import ResolvedComponent
from drf_spectacular.utils import OpenApiParameter

from core.api.media import JSON
from core.wire import fields
from core.wire.serializers import ObjectSerializer, Parts

STRING = {"type": "string"}


def object_of(**properties: Any) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "required": list(properties)}


def array_of(items: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": items}


ERRORS = object_of(
    errors=array_of(
        object_of(message=STRING, type=STRING, code=STRING, parameters=array_of(object_of(key=STRING, value=STRING)))
    ),
    total_records={"type": "integer"},
)
MEANINGS = {
    400: "Malformed or refused request",
    401: "No valid token",
    403: "A permission is missing",
    404: "Not found",
    409: "If-Match names an older version",
    413: "The body is over 10 MiB",
    415: "The body is not JSON",
    422: "Refused: the errors name each field at fault",
    503: "The database is away, or the server is busy",
}
LIMITS = {MinValueValidator: "minimum", MaxValueValidator: "maximum"}


def _value_schema(member: Any, request: bool) -> dict[str, Any]:
    match member:
        case ObjectSerializer():
            return _object_schema(member, request)
        case Parts():
            return array_of(_object_schema(member.item, request)) | {"minItems": member.at_least}
        case fields.List():
            return array_of(_value_schema(member.item, request))
        case fields.Choice():
            return STRING | {"enum": list(member.values)}
        case fields.Identifier():
            return STRING | {"format": "uuid", "pattern": f"^{member.pattern.pattern}$"}
    schema = dict(member.json_schema)
    for rule in member.rules:
        if type(rule) in LIMITS:
            schema[LIMITS[type(rule)]] = rule.limit_value
        elif isinstance(rule, RegexValidator):
            schema["pattern"] = rule.regex.pattern.replace(r"\Z", "$")  # type: ignore[union-attr]
    return schema


def _object_schema(serializer: ObjectSerializer, request: bool) -> dict[str, Any]:
    properties, required = {}, []
    for name, member in serializer.members.items():
        schema = properties[name] = _value_schema(member, request)
        column = getattr(member, "column", None)
        if member.required or (not request and column is not None and not column.null):
            required.append(name)
        elif member.read_only:
            schema["readOnly"] = True
        elif request:
            schema["nullable"] = True
            if "enum" in schema:
                schema["enum"].append(None)
            if column is not None and column.has_default() and not callable(column.default):
                schema["default"] = member.to_representation(column.get_default())
    is_open = serializer.unknown == "keep" or (request and serializer.unknown == "drop")
    schema = {"type": "object", "properties": properties, "additionalProperties": is_open}
    return schema | ({"required": required} if required else {})


class _Endpoints(EndpointEnumerator):
    def get_path_from_regex(self, path_regex: str) -> str:
        return super().get_path_from_regex(path_regex.replace("/?$", "$"))


class Generator(SchemaGenerator):
    """Writes paths as FOLIO does, without their optional trailing slash."""

    endpoint_inspector_cls = _Endpoints


class SerializerSchema(OpenApiSerializerExtension):
    target_class = ObjectSerializer
    match_subclasses = True

    def map_serializer(self, auto_schema: AutoSchema, direction: str) -> dict[str, Any]:
        return _object_schema(self.target, direction == "request")


class FieldFilterSchema(OpenApiFilterExtension):
    target_class = "core.api.filters.FieldFilterBackend"
    priority = 1

    def get_schema_operation_parameters(self, auto_schema: AutoSchema, *args: Any, **kwargs: Any) -> Any:
        return self.target.get_schema_operation_parameters(auto_schema.view)


class Schema(AutoSchema):
    view: Any

    def get_operation_id(self) -> str:
        return re.sub(r"\W+", "_", f"{self.view.basename} {self.view.action}")

    def get_tags(self) -> list[str]:
        return [self.path.split("/")[1]]

    def get_description(self) -> str:  # type: ignore[override]
        needs = [] if not self.view.permission_classes else self.view.required_permissions()
        text = getattr(self.view, self.view.action).__doc__ or ""
        return text + (f"\n\nPermission: {', '.join(f'`{name}`' for name in needs)}" if needs else "")

    def _is_list_view(self, serializer: Any = None) -> bool:
        return self.view.action == "list"

    def get_override_parameters(self) -> list[Any]:
        parameters: list[Any] = list(getattr(self.view, "documented_parameters", ()))
        if "{id}" in self.path:
            parameters.append(OpenApiParameter("id", {"type": "string", "format": "uuid"}, "path"))
        if self.view.action in ("update", "destroy"):
            parameters.append(OpenApiParameter("If-Match", str, "header", description="An ETag from GET or POST"))
        return parameters

    def get_response_serializers(self) -> Any:
        return {204: None} if self.method in ("PUT", "DELETE") else super().get_response_serializers()

    def _get_response_bodies(self, direction: Any = "response") -> Any:
        if self.view.action == "list":
            item = self.resolve_serializer(self.view.wire, direction).ref
            envelope = self.view.paginator.envelope_schema(self.view.wire.Meta.collection, item)
            responses: dict[str, Any] = {"200": {"description": "A page", "content": {JSON: {"schema": envelope}}}}
        else:
            responses = super()._get_response_bodies(direction)
        if self.view.action == "create":
            responses["201"]["headers"] = {name: {"schema": STRING, "required": True} for name in ("Location", "ETag")}
        elif self.view.action == "retrieve":
            responses["200"]["headers"] = {"ETag": {"schema": STRING}}
        return responses | {str(status): self._error(status) for status in self._error_statuses()}

    def _error_statuses(self) -> list[int]:
        statuses = {400, 413, 503}
        statuses |= {401, 403} if self.view.permission_classes else set()
        statuses |= {404} if "{id}" in self.path else set()
        statuses |= {409} if self.view.action in ("update", "destroy") else set()
        statuses |= {415} if self.method in ("POST", "PUT") else set()
        statuses |= {self.view.refusal_status()} if self.method != "GET" else set()
        return sorted(statuses)

    def _error(self, status: int) -> dict[str, Any]:
        errors = ResolvedComponent("Errors", ResolvedComponent.SCHEMA, ERRORS, "Errors")
        self.registry.register_on_missing(errors)
        content: dict[str, Any] = {} if status == 422 else {"text/plain": {"schema": STRING}}
        if status == 422 or not (self.view.text_errors or status in (409, 413)):
            content = {JSON: {"schema": errors.ref}} | content
        return {"description": MEANINGS[status], "content": content}
