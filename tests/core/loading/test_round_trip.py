"""Export, then load, is the identity."""

import io

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from core.loading import files, loader
from core.loading.exporting import FORMATS, export
from core.loading.rows import Conventions, Row
from core.wire.document import documents
from core.wire.serializers import resources
from tests.support.api import new_id
from tests.support.records import NASTY, create_references, identities, plain_record, records_for

pytestmark = pytest.mark.django_db


def texts(resource):
    """Compared as text, so that 4.50 and 4.5 differ."""
    return list(documents(resource, resource.model.objects.order_by("pk")))


def load(resource, rows):
    return loader.load(resource, rows, lambda row: pytest.fail(f"{row}: {row.problems}"))


def check_round_trip(resource, records):
    def read(file_format):
        return files.rows(resource, f"export.{file_format}", exports[file_format], Conventions(), pytest.fail)

    exports = {file_format: io.BytesIO() for file_format in FORMATS}
    with transaction.atomic():
        resource.model.objects.all().delete()
        create_references(resource, records)
        with transaction.atomic():
            assert load(resource, (Row("given", "", dict(record)) for record in records)).created == len(records)
            original = texts(resource)
            assert load(resource, (Row("again", "", dict(record)) for record in records)).unchanged == len(records)
            for file_format, file in exports.items():
                assert export(resource, resource.model.objects.all(), file_format, file) == len(original)
                assert load(resource, read(file_format)).unchanged == len(original), file_format
            assert texts(resource) == original
            transaction.set_rollback(True)
        for file_format in exports:
            with transaction.atomic():
                assert load(resource, read(file_format)).created == len(records)
                assert texts(resource) == original, file_format
                transaction.set_rollback(True)
        transaction.set_rollback(True)


@pytest.mark.parametrize("name", sorted(resources()))
@settings(max_examples=4)
@given(data=st.data())
def test_any_records_come_back_from_every_format(name, data, settings):
    settings.TIME_ZONE = "America/New_York"
    resource = resources()[name]
    records = st.lists(records_for(resource), min_size=3, max_size=8, unique_by=identities(resource))
    check_round_trip(resource, data.draw(records))


def test_every_nasty_text_comes_back_alone_and_in_lists():
    resource = resources()["export-history"]
    lists = [items for text in NASTY for items in ([text], [text, "a"], ["a", text])]
    check_round_trip(
        resource,
        [
            plain_record(resource) | {"id": new_id(), "jobName": "".join(items), "exportedPoLineIds": items}
            for items in lists
        ],
    )


def test_unknown_properties_come_back_whatever_their_names_and_numbers():
    resource = resources()["batch-vouchers"]
    unknown = {"extra": {"n": 10**30}, "metadata": {"createdDate": "x"}, "batchVouchers": [1], "a.b": "", "": []}
    check_round_trip(resource, [plain_record(resource) | {"id": new_id()} | unknown])


def test_no_records_come_back_as_none():
    check_round_trip(resources()["ledgers"], [])
