import pytest
from django.db import connection, models
from django.test.utils import isolate_apps

from core.cql.translate import select
from core.models import Part, Record
from core.wire.serializers import ObjectSerializer, Parts, RecordSerializer


@pytest.fixture
def find(db):
    """Searches three batches, whose lines are a list of objects."""
    with isolate_apps("core"):

        class Batch(Record):
            name = models.TextField()

            class Meta:
                app_label = "core"

        class Line(Part):
            parent = models.ForeignKey(Batch, models.CASCADE, related_name="lines")
            invoice_no = models.TextField()

            class Meta:
                app_label = "core"

    class LineSerializer(ObjectSerializer):
        class Meta:
            model, fields = Line, ["invoiceNo"]

    class BatchSerializer(RecordSerializer):
        lines = Parts(LineSerializer)

        class Meta:
            model, fields = Batch, ["id", "name", "lines"]

    with connection.schema_editor() as editor:
        editor.create_model(Batch)
        editor.create_model(Line)
    for name, numbers in {"a": ["1", "2"], "b": ["3"], "c": []}.items():
        batch = Batch.objects.create(name=name)
        Line.objects.bulk_create(Line(parent=batch, invoice_no=number) for number in numbers)
    return lambda query: "".join(row.name for row in select(BatchSerializer(), Batch.objects, f"{query} sortBy name"))


def test_a_list_of_objects_matches_when_one_of_them_does(find):
    expected = {
        "lines.invoiceNo==(1 and 2)": "a",
        "cql.allRecords=1 not lines.invoiceNo==1": "bc",
        "lines=3": "b",
        "lines==[]": "c",
        "lines=invoiceNo:2": "a",
        "lines=(invoiceNo:2 or invoiceNo:3)": "ab",
        "lines=invoiceNo:2 or lines=3": "ab",
    }
    assert {query: find(query) for query in expected} == expected
