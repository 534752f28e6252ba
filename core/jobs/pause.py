"""The pause after a restore. The database no longer knows what went out after its backup was made."""

from datetime import datetime

from django.utils import timezone

from core.models import Restore
from core.problems import Refused

NOTICE = "Scheduled exports and notices are paused after a restore, until an operator runs `octavo resume`."


def current() -> Restore | None:
    return Restore.objects.filter(resumed=None).order_by("restored").last()


def refuse_while_paused() -> None:
    if current():
        raise Refused.because(NOTICE, code="paused")


def resume() -> bool:
    """Returns whether there was a pause."""
    return bool(Restore.objects.filter(resumed=None).update(resumed=timezone.now()))


def restored_since(moment: datetime) -> bool:
    return Restore.objects.filter(restored__gte=moment).exists()
