"""The one declaration of a resource's wire form. CQL fields, file columns, SQL and OpenAPI are derived from it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, ClassVar, Self

from django.db import models
from rest_framework import serializers

from core.models import Record
from core.problems import Problem, Refused, refusal, shown
from core.wire import fields

_declared: dict[str, type["RecordSerializer"]] = {}
Values = dict[str, Any]


def snake_case(name: str) -> str:
    return re.sub("(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


class ObjectSerializer(serializers.Serializer):
    """A JSON object over the columns of `Meta.model`. Nested in another, it shares that one's row.

    `Meta.fields` holds wire names, and `batchGroupId` is the column `batch_group_id`. Optional in `Meta`:
    `prefix` (put before each column name), `columns` (wire name to column, where they differ otherwise),
    `required` (wire names that must be given, although their columns are nullable or have defaults) and `unknown`
    (other properties are refused, unless this is "drop", or "keep" for the column `extra`).
    """

    Meta: ClassVar[Any]

    @classmethod
    @cache
    def shared(cls) -> Self:
        """One instance for every request: building fields costs far more than using them, and they hold no state."""
        return cls()

    @property
    def model(self) -> Any:
        return self.Meta.model

    @cached_property
    def unknown(self) -> str:
        return getattr(self.Meta, "unknown", "refuse")

    def get_fields(self) -> dict[str, Any]:
        declared = super().get_fields()
        return {name: declared[name] if name in declared else self._from_column(name) for name in self.Meta.fields}

    def _from_column(self, name: str) -> fields.Value:
        column = getattr(self.Meta, "columns", {}).get(name, getattr(self.Meta, "prefix", "") + snake_case(name))
        required = {"required": True} if name in getattr(self.Meta, "required", ()) else {}
        return fields.for_column(self.model._meta.get_field(column), **required)

    @cached_property
    def members(self) -> dict[str, Any]:
        return dict(self.fields)

    def walk(self, prefix: str = "") -> Iterator[tuple[str, Any]]:
        """Every member that lives in this row or hangs from it, by dotted path."""
        for name, member in self.members.items():
            yield prefix + name, member
            if isinstance(member, ObjectSerializer):
                yield from member.walk(f"{prefix}{name}.")

    @cached_property
    def paths(self) -> dict[str, Any]:
        return dict(self.walk())

    @cached_property
    def parts(self) -> list["Parts"]:
        return [member for member in self.paths.values() if isinstance(member, Parts)]

    def read(self, data: Any) -> Values:
        """A value for every column, absent properties included, or `Refused` with all that is wrong."""
        if not isinstance(data, dict):
            raise refusal("must be an object", data)
        values: Values = {}
        problems: list[Problem] = []
        if self.unknown == "keep" or data.keys() - self.members.keys():
            try:
                values |= self._read_unknown({name: data[name] for name in data if name not in self.members})
            except Refused as refused:
                problems += refused.problems
        for name, member in self.members.items():
            if member.read_only:
                continue
            given = data.get(name)
            if given is None and member.required:
                problems.append(Problem(name, "is required", "null", "required"))
                continue
            try:
                if isinstance(member, fields.Value):
                    values[member.column.attname] = member.column.get_default() if given is None else member.read(given)
                else:
                    values |= member.absent() if given is None else member.read(given)
            except Refused as refused:
                problems += [problem.under(name) for problem in refused.problems]
        if problems:
            raise Refused(problems[: fields.MAX_PROBLEMS])
        return values

    def _read_unknown(self, others: dict[str, Any]) -> Values:
        if self.unknown == "refuse":
            # The value is not echoed: it may be a password under a mistyped name.
            names = list(others)[: fields.MAX_PROBLEMS]
            raise Refused(Problem(shown(name), "is not a known property", code="unknown") for name in names)
        return {"extra": fields.storable(others)} if self.unknown == "keep" else {}

    def absent(self) -> Values:
        columns = [member.column for member in self.paths.values() if isinstance(member, fields.Value)]
        empty: Values = {parts.relation: [] for parts in self.parts}
        return empty | {column.attname: column.get_default() for column in columns}

    def to_internal_value(self, data: Any) -> Values:
        return self.read(data)

    def to_representation(self, instance: Any) -> dict[str, Any]:
        record: dict[str, Any] = {}
        for name, member in self.members.items():
            if isinstance(member, ObjectSerializer):
                if nested := member.to_representation(instance):
                    record[name] = nested
            elif isinstance(member, Parts):
                record[name] = [member.item.to_representation(row) for row in getattr(instance, member.relation).all()]
            elif (value := getattr(instance, member.column.attname)) is not None:
                record[name] = member.to_representation(value)
        return record | (instance.extra if self.unknown == "keep" else {})


class Parts(serializers.Field):
    """A list of objects, stored as rows of a `core.models.Part` table."""

    def __init__(self, item: type[ObjectSerializer], *, at_least: int = 0, required: bool = False) -> None:
        self.item = item()
        self.at_least = at_least
        self.relation: str = self.item.model._meta.get_field("parent").remote_field.related_name
        super().__init__(required=required or at_least > 0)

    def read(self, data: Any) -> Values:
        items = fields.read_items(data, self.item.read)
        if len(items) < self.at_least:
            raise refusal(f"must have at least {self.at_least} item", data)
        return {self.relation: items}

    def absent(self) -> Values:
        return {self.relation: []}


class MetadataSerializer(ObjectSerializer):
    class Meta:
        model = Record
        fields = [
            "createdDate",
            "createdByUserId",
            "createdByUsername",
            "updatedDate",
            "updatedByUserId",
            "updatedByUsername",
        ]


@dataclass(frozen=True)
class Join:
    """Lets CQL reach a field of the records whose `remote` column equals this record's `local` one."""

    local: str
    serializer: type[ObjectSerializer]
    remote: str = "id"
    field: str = ""


class RecordSerializer(ObjectSerializer):
    """A resource. `Meta.resource` names it to commands, and `Meta.collection` is its key in a list.

    Optional in `Meta`: `joins` (CQL name to `Join`), `keys` (references that CQL treats as foreign keys) and
    `ready_made` (a generated column that holds the record's JSON).
    """

    metadata = MetadataSerializer(read_only=True)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if name := vars(vars(cls).get("Meta", object)).get("resource"):
            _declared[name] = cls

    @property
    def joins(self) -> dict[str, Join]:
        return getattr(self.Meta, "joins", {})


def resources() -> dict[str, RecordSerializer]:
    return {name: serializer.shared() for name, serializer in _declared.items()}


def resource_for(model: type[models.Model]) -> RecordSerializer:
    return next(resource for resource in resources().values() if resource.model is model)
