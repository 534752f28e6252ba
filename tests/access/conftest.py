import pytest
from django.db import transaction

from ops import demo


@pytest.fixture(scope="module")
def _filled(django_db_setup, django_db_blocker):
    with django_db_blocker.unblock(), transaction.atomic():
        demo.fill()
        with django_db_blocker.block():
            yield
        transaction.set_rollback(True)


@pytest.fixture
def library(_filled, db):
    """The sample library, made once for a module."""
