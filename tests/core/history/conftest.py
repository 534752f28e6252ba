import pytest
from django.test import Client
from django.urls import reverse

from core.history.tracking import tracked
from tests.vouchers.conftest import downloads, office  # noqa: F401


def url(model, view, *args):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=args)


def events():
    return [event for subject in tracked.values() for event in subject.events.exclude(pgh_channel="command")]


class Desk(Client):
    """A member of staff at the History and Deleted pages."""

    def __init__(self, user):
        super().__init__()
        self.force_login(user)

    def history(self, model, pk):
        """Newest first: who, through what, and each heading's lines."""
        page = self.get(url(model, "history", pk))
        assert page.status_code == 200
        return [
            (entry["username"], entry["through"], {change["heading"]: change["lines"] for change in entry["changes"]})
            for entry in page.context["entries"]
        ]

    def deleted(self, model):
        """The ids that are offered, by the request that deleted them."""
        groups = self.get(url(model, "deleted")).context["groups"]
        return {change: [str(record.pk) for record, *_ in group["records"]] for change, group in groups.items()}

    def restore(self, model, pk):
        change = next(change for change, ids in self.deleted(model).items() if pk in ids)
        return self.said(model, change=change, record=pk)

    def said(self, model, **data):
        page = self.post(url(model, "deleted"), data, follow=True)
        return " ".join(map(str, page.context["messages"]))


@pytest.fixture
def desk(admin_user):
    return Desk(admin_user)
