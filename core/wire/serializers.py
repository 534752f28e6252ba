"""The one declaration of a resource's wire form. CQL fields, file columns, SQL and OpenAPI are derived from it."""

from dataclasses import dataclass
from typing import Any

from django.db import models

from core.models import Record
from core.wire import drf, records
from core.wire.objects import ObjectSerializer, Parts, Values

__all__ = ["Join", "MetadataSerializer", "ObjectSerializer", "Parts", "RecordSerializer", "resource_for", "resources"]

_declared: dict[str, type["RecordSerializer"]] = {}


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

    Optional in `Meta`: `joins` (CQL name to `Join`), `keys` (references that CQL treats as foreign keys),
    `ready_made` (a generated column that holds the record's JSON) and `carried` (a list of `Carried`).
    """

    metadata = MetadataSerializer(read_only=True)

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if name := vars(vars(cls).get("Meta", object)).get("resource"):
            _declared[name] = cls

    @property
    def joins(self) -> dict[str, Join]:
        return getattr(self.Meta, "joins", {})

    def to_internal_value(self, data: Any) -> Values:
        values = super().to_internal_value(data)
        if isinstance(self.instance, Record):
            values.pop("id", None)  # an update keeps the record's own, as a PUT does
        return values

    def create(self, validated_data: Values) -> Record:
        """A taken id or a missing reference shows only now, as a `ValidationError`: validating makes no query."""
        with drf.as_validation_error(), records.writing(self):
            return records.create(self, self._by_column(validated_data))

    def update(self, instance: Record, validated_data: Values) -> Record:
        with drf.as_validation_error(), records.writing(self):
            stored = self.model.objects.select_for_update().get(pk=instance.pk)
            values = self._by_column(validated_data)
            if self.root.partial and "extra" in values:
                values["extra"] = stored.extra | values["extra"]
            records.replace(self, stored, values)
        instance.refresh_from_db()
        return instance

    def _by_column(self, values: Values) -> Values:
        """`save(ledger=ledger)` names a record where `validated_data` has `ledger_id`."""
        related = {name: value for name, value in values.items() if isinstance(value, models.Model)}
        ids = {self.model._meta.get_field(name).attname: record.pk for name, record in related.items()}
        return {name: value for name, value in values.items() if name not in related} | ids


def resources() -> dict[str, RecordSerializer]:
    return {name: serializer.shared() for name, serializer in _declared.items()}


def resource_for(model: type[models.Model]) -> RecordSerializer:
    return next(resource for resource in resources().values() if resource.model is model)
