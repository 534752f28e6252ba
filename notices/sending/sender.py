"""Sending what is due, a message and a transaction at a time.

The transaction holds an advisory lock on the patron, so two senders never meet and no client waits for a send.
It commits after the message has gone: a crash in between repeats that one message and loses none.
"""

import hashlib
import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db import DatabaseError, IntegrityError, InterfaceError, connection, transaction
from django.db.models import Q

from core import actor
from core.database import prepared
from core.values import dates
from notices import rendering
from notices.channels import Channels, NotSent
from notices.models import Delivery, Hold, Recipient, Template
from notices.sending import cases, holds, outcomes, rules
from notices.sending.cases import Case

log = logging.getLogger(__name__)

PAGE = 200
#: One for the patrons who were skipped, and one for notices that this has moved on to a run that is also due.
FURTHER_PASSES = 2
LOCK_CLASS = int.from_bytes(b"ntc")
HOLD_KINDS = {"transient": Hold.Kind.RETRYING, "not set up": Hold.Kind.CHANNEL, "permanent": Hold.Kind.HELD}


@dataclass(frozen=True)
class Order:
    """Staff want these runs sent, whether they are early or late, and no other notice touched."""

    #: The run time of each notice, by its id, as on the wire. One that has moved on since is left alone.
    runs: dict[str, str]
    by: str

    def covers(self, notice: Any) -> bool:
        return self.runs.get(str(notice.pk)) == dates.emit(notice.next_run_time)


class Sender:
    """`tally` counts messages, and notices by outcome. A dry run counts the same and changes nothing."""

    def __init__(self, channels: Channels, *, dry_run: bool = False, order: Order | None = None) -> None:
        self.channels, self.dry_run, self.order = channels, dry_run, order
        self.tally: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        self._rehearsed: set[Any] = set()
        self._until: datetime | None = None
        self._needs_another_pass = False
        self._templates: dict[Any, Any] = {}
        self._templates_until = dates.EPOCH

    def send_due(self, *, until: datetime | None = None) -> bool:
        """Returns False if it stopped at `until` with more to do."""
        now = dates.now()
        self._until = until
        # Patrons whom another sender is serving are skipped at first, so that several senders share the work.
        in_time = self._go_through(now, wait_for_patrons=False)
        for _ in range(FURTHER_PASSES):
            if in_time and self._needs_another_pass:
                in_time = self._go_through(now, wait_for_patrons=True)
        return in_time

    def _go_through(self, now: datetime, *, wait_for_patrons: bool) -> bool:
        """One pass over the notices that are due at `now`. Returns False if time ran out."""
        self._needs_another_pass = False
        for seed in _seeds(now, self.order):
            started, failed_before = dates.now(), self.tally["retrying"]
            if self._until and started > self._until:
                return False
            if self._is_ours(seed):
                self._serve(seed, wait=wait_for_patrons)
            if self._until and self.tally["retrying"] and not failed_before:
                # The wait for the first server that times out is not counted. Otherwise each turn would end with
                # that one notice, and the notices of other channels would never be reached.
                self._until += dates.now() - started
        return True

    def _is_ours(self, notice: Any) -> bool:
        return notice.pk not in self._rehearsed and (self.order is None or self.order.covers(notice))

    def _serve(self, seed: Any, *, wait: bool) -> None:
        try:
            with transaction.atomic():
                if self.dry_run or _lock(seed.recipient or seed.pk, wait=wait):
                    self._settle(seed, dates.now())
                else:
                    self._needs_another_pass = True
        except IntegrityError:
            self._needs_another_pass = (
                True  # staff dropped the notice, or a client gave it to a patron of another sender
            )

    def _template(self, pk: Any, now: datetime) -> Any:
        """Thousands of notices share a few templates, so each is read at most once a second."""
        if now > self._templates_until:
            self._templates, self._templates_until = {}, now + timedelta(seconds=1)
        if pk not in self._templates:
            self._templates[pk] = prepared.by_id(Template, pk)
        return self._templates[pk]

    def _settle(self, seed: Any, now: datetime) -> None:
        template = self._template(seed.template_id, now)
        grouped = seed.recipient and (
            rules.is_overnight(seed)
            or (seed.triggering_event in rules.OVERDUE_FINES and rendering.lists_fees(template))
        )
        early = self.order is not None
        if grouped:
            alike = {"recipient": seed.recipient, "template": seed.template_id, "session": rules.session(seed)}
            found = cases.read(cases.OF_GROUP, now, early=early, id=seed.pk, run=seed.next_run_time, **alike)
        else:
            found = cases.read(cases.OF_NOTICE, now, early=early, id=seed.pk, loan=seed.loan_id)
        found = [case for case in found if self._is_ours(case.notice)]
        for case in found if self.order else ():
            case.notice.released = True
        first = next((case for case in found if case.notice.pk == seed.pk and case.is_ready(now)), None)
        if not first or (first.recipient_id, first.notice.template_id) != (seed.recipient, seed.template_id):
            return
        if repeats := [case for case in found if case.notice.delivered]:
            # Loading an old file has set these back to runs that were sent. Each moves on from its last delivery and
            # not from now, so that a run which has come due since then is still sent.
            for case in repeats:
                self._finish(case, min(case.notice.delivered, now), "sent before")
            self._needs_another_pass = True
            return
        members = [case for case in found if case.group == first.group and case.is_ready(now)] if grouped else [first]
        known = {"template": template, "recipient": prepared.by_id(Recipient, seed.recipient)}
        families = defaultdict(list)
        for case in found:
            families[case.family].append(case)
        ids = {case.notice.pk for case in members}
        going = []
        for family in dict.fromkeys(case.family for case in members):
            latest = self._latest(families[family], now)
            if latest and latest.notice.pk in ids and self._may_go(latest, now, known):
                going.append(latest)
        if going:
            self._send(going, now, known)

    def _latest(self, family: list[Case], now: datetime) -> Case | None:
        """Settle each notice of a family but the one that is worth sending."""
        standing = []
        for case in family:
            if ended := case.context and rules.why_ended(case.notice, case.context, now):
                self._finish(case, now, Delivery.Outcome.ENDED, reason=ended, last=True)
            else:
                standing.append(case)
        for case in standing[:-1]:
            self._finish(case, now, Delivery.Outcome.SUPERSEDED, reason="A later notice for this loan was due too")
        return standing[-1] if standing else None

    def _may_go(self, case: Case, now: datetime, known: dict[str, Any]) -> bool:
        notice, limit = case.notice, settings.NOTICE_LATE_DAYS
        if notice.context_id and case.context is None:
            self._hold([case], Hold.Kind.HELD, "The context of its loan, request or fee is missing", now, known)
        elif case.context and (waiting := rules.why_waiting(notice, case.context)):
            self._hold([case], Hold.Kind.WAITING, waiting, now, known)
        elif now - notice.next_run_time > timedelta(days=limit) and not notice.released:
            self._hold([case], Hold.Kind.LATE, f"More than {limit} days late", now, known)
        else:
            return True
        return False

    def _send(self, going: list[Case], now: datetime, known: dict[str, Any]) -> None:
        channel, recipient = going[0].notice.format, known["recipient"]
        try:
            if known["template"] is None or recipient is None:
                raise NotSent(f"The {'recipient' if known['template'] else 'template'} is missing")
            address = self.channels.address(channel, recipient)
            message = rendering.render(known["template"], recipient, [case.tokens for case in going], channel)
            if not self.dry_run:
                key = _message_key(going)
                details = {"address": address, "subject": message.subject, "message_id": self.channels.message_id(key)}
                details |= {"reason": f"Sent at once by {self.order.by}"} if self.order else {}
                with outcomes.logged_as_sent(going, **details):
                    self.channels.send(channel, recipient, message, key)
        except NotSent as failure:
            self._hold(going, HOLD_KINDS[failure.kind], str(failure), now, known)
        except rendering.BadTemplate as failure:
            self._hold(going, Hold.Kind.HELD, str(failure), now, known)
        except (DatabaseError, InterfaceError):
            raise
        except Exception as error:  # whatever is wrong with one notice must not stop the others
            log.exception("Notice %s could not be sent", going[0].notice.pk)
            self._hold(going, Hold.Kind.HELD, f"Octavo failed on it ({type(error).__name__}); see the log", now, known)
        else:
            self.tally["messages"] += 1
            self._count(going, Delivery.Outcome.SENT)
            for case in () if self.dry_run else going:
                outcomes.move_on(case, now)

    def _finish(self, case: Case, now: datetime, outcome: str, *, reason: str = "", last: bool = False) -> None:
        self._count([case], outcome)
        if not self.dry_run:
            if reason:
                outcomes.log([case], outcome, reason=reason)
            outcomes.move_on(case, now, last=last)

    def _hold(self, held: list[Case], kind: str, reason: str, now: datetime, known: dict[str, Any]) -> None:
        self._count(held, kind if kind in (Hold.Kind.WAITING, Hold.Kind.RETRYING) else Hold.Kind.HELD)
        self.reasons[reason] += len(held)
        if not self.dry_run:
            outcomes.hold(held, kind, reason, dates.now(), **known)

    def _count(self, settled: list[Case], outcome: str) -> None:
        self.tally[outcome.lower()] += len(settled)
        if self.dry_run:
            self._rehearsed.update(case.notice.pk for case in settled)


def send_due(*, dry_run: bool = False) -> Sender:
    with actor.acting("sender"), Channels() as channels:
        sender = Sender(channels, dry_run=dry_run)
        if dry_run:
            with transaction.atomic():
                holds.wake()
                sender.send_due()
                transaction.set_rollback(True)
        else:
            holds.wake()
            sender.send_due()
    return sender


def _seeds(now: datetime, order: Order | None) -> Iterator[Any]:
    ready = cases.ready(now, early=True).filter(pk__in=list(order.runs)) if order else cases.ready(now)
    columns = ["pk", "next_run_time", "loan_id", "recipient", "template_id"]
    columns += ["triggering_event", "timing", "session_id", "send_in_real_time"]
    ready = ready.annotate(recipient=cases.RECIPIENT_ID).values_list(*columns, named=True)
    page = list(ready[:PAGE])
    while page:
        yield from page
        last = page[-1]
        later = Q(next_run_time__gt=last.next_run_time) | Q(pk__gt=last.pk)
        page = list(ready.filter(later, next_run_time__gte=last.next_run_time)[:PAGE])


def _lock(patron: Any, *, wait: bool) -> bool:
    with connection.cursor() as cursor:
        function = "pg_advisory_xact_lock" if wait else "pg_try_advisory_xact_lock"
        cursor.execute(f"SELECT {function}(%s, hashtext(%s))", [LOCK_CLASS, str(patron)])
        return wait or cursor.fetchone()[0]


def _message_key(going: list[Case]) -> str:
    """The same for the same notices and run times, so that a receiver can tell a repeat."""
    runs = sorted(f"{case.notice.pk} {dates.emit(case.notice.next_run_time)}" for case in going)
    return hashlib.sha256(" ".join(runs).encode()).hexdigest()[:32]
