"""What a file holds beside a record's wire form, so that the record means the same in another installation."""

from collections.abc import Mapping
from uuid import UUID

from django.db.models.expressions import Combinable
from rest_framework import serializers

from core.problems import Refused


class Carried:
    """Named in a serializer's `Meta.carried`. `export` adds it to each record that has one, and `load` takes it back.

    If `path` is a field of the resource, it is loaded as that field. Any other lies under `metadata`, which the API
    ignores, so that an exported record can still be posted.
    """

    path: str
    #: Validates what a file gives.
    shape: type[serializers.Serializer]

    def value(self) -> Combinable:
        """JSON text for the record of the query, or NULL."""
        raise NotImplementedError

    def read(self, given: object) -> dict[str, object]:
        shape = self.shape(data=given)
        if not shape.is_valid():
            raise Refused.because("is not as `export` wrote it; leave it empty", given, key=self.path)
        return dict(shape.validated_data)

    def store(self, values: Mapping[UUID, dict], new: set[UUID]) -> None:
        """Of the records in `values`, those in `new` have just been created."""
        raise NotImplementedError
