"""What the tests of the admin share: its addresses, stored records, and the rows of a list."""

import pytest
from django.contrib import admin

from core.admin.references import admin_url
from core.wire.serializers import resources
from tests.support.api import new_id
from tests.support.forms import parse
from tests.support.records import plain_record, store

IN_ADMIN = {name: resource for name, resource in resources().items() if admin.site.is_registered(resource.model)}
every_resource = pytest.mark.parametrize("resource", IN_ADMIN.values(), ids=IN_ADMIN)


def make(resource, **values):
    resource = resources()[resource] if isinstance(resource, str) else resource
    record = plain_record(resource) | {"id": new_id()} | values
    store(resource, [record])
    return resource.model.objects.get(pk=record["id"])


def page_of(record):
    return admin_url(type(record), "change", record.pk)


def list_of(resource):
    return admin_url(resource.model, "changelist")


def listed(client, url, **parameters):
    response = client.get(url, parameters)
    assert response.status_code == 200
    return list(response.context["cl"].result_list)


def notes(response):
    return [note.text for note in parse(response).find(having="o-note")]
