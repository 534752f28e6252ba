"""Searching a very long list of notices: the patrons, loans and templates first, and then their notices by index."""

from typing import Any

from django.db.models import Q, QuerySet

from core.admin import search
from core.columns import is_uuid
from core.wire.serializers import resource_for
from notices.models import Context, Recipient, ScheduledNotice, Template

MOST_IDS = 2000


def find(notices: QuerySet, term: str, visible: set[Any]) -> QuerySet | None:
    """None leaves CQL, and ids other than a patron's, to the common search. `visible` is what the user may view."""
    if search.is_cql(resource_for(ScheduledNotice), term) or not search.is_searchable(term):
        return None
    if term and Recipient in visible:
        exact = Recipient.objects.filter(pk=term) if is_uuid(term) else Recipient.objects.filter(barcode=term)
        if exact.exists():
            return notices.filter(_of_patrons(_ids(exact)))
    if is_uuid(term) or search.names_a_day(term):
        return None
    everything = ScheduledNotice.objects.all()
    for word in search.words(term):
        found: dict[Any, Any] = {model: _ids(_having(model.objects.all(), word)) for model in visible}
        elsewhere = _of_patrons(found.get(Recipient, [])) | _about(found.get(Context, []))
        elsewhere |= Q(template_id__in=found.get(Template, []))
        notices &= _having(everything, word) | everything.filter(elsewhere)
    return notices


def _having(rows: QuerySet, word: str) -> QuerySet:
    return search.search(resource_for(rows.model), rows, word, {})


def _ids(rows: QuerySet) -> Any:
    """As a list if they are few, since PostgreSQL uses no index for a subquery under OR."""
    ids = list(rows.values_list("pk", flat=True)[: MOST_IDS + 1])
    return ids if len(ids) <= MOST_IDS else rows.values("pk")


def _about(contexts: Any) -> Q:
    return Q(loan_id__in=contexts) | Q(request_id__in=contexts) | Q(fee_fine_action_id__in=contexts)


def _of_patrons(patrons: Any) -> Q:
    theirs = _ids(Context.objects.filter(user_id__in=patrons))
    return Q(recipient_user_id__in=patrons) | (Q(recipient_user_id=None) & _about(theirs))
