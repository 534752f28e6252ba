"""Child processes that are restarted when they end, and that never outlive their parent."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.process import BaseProcess

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.1
KILL_AFTER_SECONDS = 10
LONGEST_PAUSE_SECONDS = 15
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Child:
    """A forked function. Forking spares each child Django's start-up time, and most of its memory."""

    def __init__(self, name: str, work: Callable[[], None]) -> None:
        self.name = name
        self.work = work
        self.pause = 0.0
        self.start()

    def start(self) -> None:
        self.started = time.monotonic()
        self.restart_at: float | None = None
        self.process: BaseProcess = multiprocessing.get_context("fork").Process(target=self._run, name=self.name)
        # A signal that came before the child has dropped its parent's handlers would be lost.
        signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)

    def _run(self) -> None:
        os.setsid()  # a group of its own: Ctrl-C reaches only the supervisor, and one kill takes its offspring too
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        die_with_parent()
        self.work()

    def keep_alive(self) -> None:
        now = time.monotonic()
        if self.restart_at is None and not self.process.is_alive():
            self.kill()
            was_stable = now - self.started > LONGEST_PAUSE_SECONDS
            self.pause = 0.5 if was_stable else min(2 * self.pause or 0.5, LONGEST_PAUSE_SECONDS)
            self.restart_at = now + self.pause
            logger.warning("The %s ended with status %s and will be restarted.", self.name, self.process.exitcode)
        elif self.restart_at is not None and now >= self.restart_at:
            self.start()

    def kill(self) -> None:
        # While a restart is pending the group is already gone, and its id may be another's.
        if self.restart_at is None and self.process.pid:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.join()


def die_with_parent() -> None:
    """Kill this process and its group when the process that forked it is gone."""
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        while os.getppid() == parent.pid:
            time.sleep(2 * POLL_SECONDS)
        os.killpg(0, signal.SIGKILL)

    threading.Thread(target=watch, name="parent-watch", daemon=True).start()


class Supervisor:
    """A context in which children run. Leaving it stops them."""

    def __init__(self) -> None:
        self.children: list[Child] = []
        self.stop_requested = False

    def __enter__(self) -> "Supervisor":
        for number in STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # under nohup it stays ignored
                signal.signal(number, self._request_stop)
        return self

    def __exit__(self, *exception: object) -> None:
        for child in self.children:
            child.process.terminate()
        deadline = time.monotonic() + KILL_AFTER_SECONDS
        for child in self.children:
            child.process.join(max(0, deadline - time.monotonic()))
            child.kill()

    def start(self, name: str, work: Callable[[], None]) -> Child:
        self.children.append(Child(name, work))
        return self.children[-1]

    def watch(self) -> bool:
        """Wait a moment and restart what has ended. False once a signal has asked to stop."""
        time.sleep(POLL_SECONDS)
        if self.stop_requested:
            return False
        for child in self.children:
            child.keep_alive()
        return True

    def _request_stop(self, *_: object) -> None:
        self.stop_requested = True
