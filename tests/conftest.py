import pytest
from django.contrib.auth.models import Group, Permission
from hypothesis import HealthCheck, settings

from accounts.models import User
from tests.support.api import Api

pytest.register_assert_rewrite("tests.contract")
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def api(admin_user):
    """An API client that may do everything."""
    return Api(admin_user)


@pytest.fixture
def make_user(db):
    """A member of staff with the given groups (`finance`) and permissions (`finance.view_ledger`)."""

    def make(*grants, username=None, password=None):
        user = User.objects.create_user(username or f"staff{User.objects.count()}", password=password, is_staff=True)
        for grant in grants:
            app, _, codename = grant.rpartition(".")
            if app:
                user.user_permissions.add(Permission.objects.get(content_type__app_label=app, codename=codename))
            else:
                user.groups.add(Group.objects.get(name=grant))
        return user

    return make


def pytest_collection_modifyitems(items):
    """`make quick` leaves out the modules that start real processes or a browser, and the walks of every page."""
    for item in items:
        if (
            item.path.parent.name in ("access", "browser", "faults")
            or {"Installation", "chromium"} & vars(item.module).keys()
        ):
            item.add_marker(pytest.mark.slow)
