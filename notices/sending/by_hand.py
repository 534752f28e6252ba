"""Staff bringing notices forward or putting them off."""

from collections import Counter
from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.db import models, transaction
from django.db.models import F, QuerySet

from core import actor, jobs
from core.database.sql import Sql
from core.jobs import pause
from core.models import update_stamp
from core.problems import Refused
from core.values import dates, days
from notices.channels import Channels
from notices.models import ScheduledNotice
from notices.sending import holds
from notices.sending.sender import Order, Sender

MOST_AT_ONCE, MOST_IN_A_REQUEST = 1000, 20
#: What is left after this long goes to the worker, so that the page answers.
REQUEST_TURN = timedelta(seconds=10)
LATEST_TO_MOVE = datetime(9990, 1, 1, tzinfo=UTC)


def send_now(notices: QuerySet[ScheduledNotice]) -> tuple[Counter[str], Counter[str]]:
    """The sender's tally and its reasons for holds. `queued` in the tally counts what is left to the worker."""
    pause.refuse_while_paused()
    found = notices.values_list("pk", "next_run_time")[: MOST_AT_ONCE + 1]
    order = Order({str(pk): dates.emit(run) for pk, run in found}, actor.current().name)
    if len(order.runs) > MOST_AT_ONCE:
        raise Refused.because(f"Nothing was sent. Select at most {MOST_AT_ONCE:,} notices at a time.")
    with transaction.atomic():
        holds.release(ScheduledNotice.objects.filter(pk__in=list(order.runs)))
        if len(order.runs) > MOST_IN_A_REQUEST:
            jobs.enqueue("notices.send_now", runs=order.runs, by=order.by)
            return Counter(queued=len(order.runs)), Counter()
    sender = take_turn(order, REQUEST_TURN)
    return sender.tally, sender.reasons


def take_turn(order: Order, length: timedelta) -> Sender:
    with Channels() as channels:
        sender = Sender(channels, order=order)
        finished = sender.send_due(until=dates.now() + length)
    if not finished:
        jobs.enqueue("notices.send_now", runs=order.runs, by=order.by)
        sender.tally["queued"] = max(len(order.runs) - (sender.tally.total() - sender.tally["messages"]), 0)
    return sender


def postpone_to(notices: QuerySet[ScheduledNotice], moment: datetime) -> int:
    """A notice that is due later than that stays."""
    return notices.filter(next_run_time__lt=moment).update(next_run_time=moment, **update_stamp())


def postpone_by(notices: QuerySet[ScheduledNotice], day_count: int) -> int:
    """From the day on which it is due, or from today if that has passed. It keeps its time on the library's clock."""
    local = Sql("{} AT TIME ZONE {}", F("next_run_time"), settings.TIME_ZONE)
    day = Sql("greatest({}::date, {}) + {}", local, days.local(dates.now()).date(), day_count)
    later = Sql("({} + {}::time) AT TIME ZONE {}", day, local, settings.TIME_ZONE, output_field=models.DateTimeField())
    return notices.filter(next_run_time__lt=LATEST_TO_MOVE).update(next_run_time=later, **update_stamp())
