"""The JSON that PostgreSQL builds or keeps is the record that the serializer gives."""

import contextlib

import pytest
from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from core.problems import Refused
from core.values import json
from core.wire import records
from core.wire.document import document, documents
from core.wire.serializers import resources
from notices.models import ScheduledNotice
from tests.benchmarks.measuring import sql
from tests.support.api import new_id
from tests.support.records import create_references, plain_record, records_for, store


def assert_agrees(resource, pk):
    rows = resource.model.objects.filter(pk=pk)
    expected = resource.to_representation(rows.get())
    assert json.loads(document(resource, pk)) == expected
    assert [json.loads(text) for text in documents(resource, rows)] == [expected]


@pytest.mark.parametrize("name", resources())
@settings(max_examples=12)
@given(data=st.data())
def test_every_read_path_agrees_with_the_serializer_after_a_create_and_a_replace(db, name, data):
    resource = resources()[name]
    first, second = data.draw(records_for(resource)), data.draw(records_for(resource))
    with transaction.atomic():
        store(resource, [first])
        assert_agrees(resource, first["id"])
        create_references(resource, [second])
        with contextlib.suppress(Refused), records.writing(resource):  # some records never change
            records.replace(resource, resource.model.objects.get(pk=first["id"]), resource.read(second))
        assert_agrees(resource, first["id"])
        transaction.set_rollback(True)


@pytest.mark.parametrize("prepared", [True, False])
def test_the_ready_made_json_follows_a_write_that_bypasses_octavo(db, settings, prepared):
    settings.PREPARED_STATEMENTS = prepared
    resource = resources()["scheduled-notices"]
    store(resource, [record := plain_record(resource) | {"id": new_id()}])
    sql("SET LOCAL TIME ZONE 'Asia/Kathmandu'")
    sql("UPDATE notices_schedulednotice SET next_run_time = '2031-03-04 12:00+02', updated_by_username = 'a \"b\"'")
    sql("SET LOCAL TIME ZONE 'UTC'")
    assert json.loads(document(resource, record["id"]))["nextRunTime"] == "2031-03-04T10:00:00.000+00:00"
    assert_agrees(resource, ScheduledNotice.objects.get().pk)
