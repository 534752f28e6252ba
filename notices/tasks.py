import threading
from datetime import timedelta

from django.conf import settings
from procrastinate.contrib.django import app
from procrastinate.contrib.django.models import ProcrastinateJob

from core import actor, jobs
from core.jobs import pause
from core.values import dates
from notices.channels import Channels
from notices.models import Delivery, PrintBatch
from notices.sending import by_hand, cases, holds
from notices.sending.sender import Order, Sender

# A sender hands over to a new job this often, so that a worker that is asked to stop can do so between messages.
TURN = timedelta(seconds=5)
# A worker runs several jobs at a time, but may have only one message in flight when it dies.
_sending = threading.Lock()


@app.periodic(cron="* * * * *")
@app.task(name="notices.start_senders")
def start_senders(timestamp: int) -> None:
    """One sender for each worker, while anything is due."""
    if not settings.SEND_NOTICES or pause.current():
        return
    holds.wake()
    if cases.ready(dates.now()).exists():
        at_work = ProcrastinateJob.objects.filter(task_name="notices.send", status__in=["todo", "doing"]).count()
        for _ in range(max(jobs.live_workers(), 1) - at_work):
            jobs.enqueue("notices.send")


@app.task(name="notices.send")
def send() -> None:
    if not settings.SEND_NOTICES or pause.current():
        return
    if not _sending.acquire(blocking=False):
        jobs.enqueue("notices.send", after=timedelta(seconds=1))  # for another worker to take
        return
    try:
        with actor.acting("sender"), Channels() as channels:
            finished = Sender(channels).send_due(until=dates.now() + TURN)
    finally:
        _sending.release()
    if not finished:
        jobs.enqueue("notices.send")


@app.task(name="notices.send_now", retry=jobs.WHILE_DATABASE_IS_AWAY)
def send_now(runs: dict[str, str], by: str) -> None:
    """What staff have ordered goes whatever OCTAVO_SEND_NOTICES says."""
    with _sending, actor.acting("job"):
        by_hand.take_turn(Order(runs, by), TURN)


@app.periodic(cron="41 * * * *")
@app.task(name="notices.prune")
def prune(timestamp: int) -> None:
    """A delivery outlives the lateness limit, so a notice that is loaded again after this is held and not sent."""
    oldest = dates.now() - timedelta(days=settings.DELIVERY_DAYS)
    Delivery.objects.filter(date__lt=oldest, run_time__lt=oldest).delete()
    PrintBatch.objects.filter(created__lt=oldest).delete()
    holds.prune()
