import pytest
from django.contrib.auth.models import Group, Permission

from accounts import roles
from tests.support.api import Api, new_id

ROUTES = {
    "ledgers": "/ledger",
    "configurations": "/batch-voucher/export-configurations",
    "credentials": f"/batch-voucher/export-configurations/{new_id()}/credentials",
    "exports": "/batch-voucher-storage/batch-voucher-exports",
    "history": "/orders-storage/export-history",
    "notices": "/scheduled-notice-storage/scheduled-notices",
}


@pytest.mark.parametrize(
    ("group", "reads", "adds"),
    [
        ("read-only", "ledgers configurations exports history notices", ""),
        ("acquisitions", "ledgers configurations exports history", "configurations exports history"),
        ("circulation", "notices", "notices"),
        ("finance", "ledgers configurations exports", "ledgers"),
        ("upload-credentials", "configurations credentials", "credentials"),
    ],
)
def test_each_group_reaches_its_own_records(make_user, group, reads, adds):
    client = Api(make_user(group))
    assert [name for name, path in ROUTES.items() if client.get(path).status_code != 403] == reads.split()
    assert [name for name, path in ROUTES.items() if client.post(path, {}).status_code != 403] == adds.split()


def test_read_only_changes_nothing(db):
    assert not Permission.objects.filter(group__name="read-only").exclude(codename__startswith="view_").exists()


def test_no_group_manages_users(db):
    assert not Group.objects.filter(permissions__content_type__app_label__in=["accounts", "auth"]).exists()


def test_a_migration_completes_a_group_and_takes_nothing_away(db):
    group = Group.objects.get(name="circulation")
    usual, extra = set(group.permissions.all()), Permission.objects.get(codename="view_ledger")
    group.permissions.set([extra])
    roles.grant()
    assert set(group.permissions.all()) == usual | {extra}
