"""Servers on the benchmark's database, and load on them. Every loop is bounded, and only loopback is spoken to."""

import http.client
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from tempfile import TemporaryDirectory
from urllib.parse import quote, urlencode

from django.conf import settings
from django.contrib.auth.models import Group
from django.db import connection

from accounts import tokens
from accounts.models import Token, User
from tests.support.installation import Installation

NOTICES = "/scheduled-notice-storage/scheduled-notices"
CLIENTS, ROUNDS, ROUND_SECONDS = 4, 5, 1.0


@contextmanager
def served(database="octavo", **env):
    url = f"postgresql://octavo@{quote(connection.settings_dict['HOST'], safe='')}/{database}"
    keys = {"OCTAVO_SECRET_KEY": settings.SECRET_KEY}
    with TemporaryDirectory() as folder, Installation(folder, OCTAVO_DATABASE_URL=url, **keys, **env) as site:
        site.server = site.serve("--no-worker", "--workers", 2)
        yield site


def member_of_staff():
    """No superuser, since that would skip the permission queries."""
    user, _ = User.objects.get_or_create(username="bench", is_staff=True)
    user.groups.set(Group.objects.filter(name__in=["circulation", "acquisitions", "finance"]))
    return user


def token_header():
    return {"X-Okapi-Token": tokens.issue(Token(user=member_of_staff(), name="benchmark"))}


class Caller:
    """One kept-alive connection."""

    def __init__(self, site, headers):
        self.site, self.headers = site, headers | {"Content-Type": "application/json"}
        self.connection = http.client.HTTPConnection("127.0.0.1", site.port, timeout=120)
        self.last_used = time.monotonic()

    def start(self, method, path, body=None, **parameters):
        if time.monotonic() - self.last_used > 10:
            self.connection.close()  # the server may have dropped it
        self.last_used = time.monotonic()
        self.connection.request(method, f"{path}?{urlencode(parameters)}".rstrip("?"), body, self.headers)
        response = self.connection.getresponse()
        assert response.status in (200, 201, 204), (method, path, response.status, response.read()[:300])
        return response

    def __call__(self, method, path, body=None, **parameters):
        return self.start(method, path, body, **parameters).read()

    def close(self):
        self.connection.close()


def _rate(caller, request):
    def client(_):
        with closing(Caller(caller.site, caller.headers)) as own:
            done, end = 0, time.perf_counter() + ROUND_SECONDS
            while time.perf_counter() < end:
                request(own)
                done += 1
            return done

    started = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        return sum(pool.map(client, range(CLIENTS))) / (time.perf_counter() - started)


def rates(*sides):
    """Median requests a second for each (caller, request). The sides take turns, after a round to warm up."""
    rounds = [[_rate(*side) for side in sides] for _ in range(ROUNDS + 1)]
    return [statistics.median(side) for side in zip(*rounds[1:], strict=True)]


def milliseconds(action, times=40):
    """The median time of one call after another."""
    taken = []
    for _ in range(times + max(times // 4, 1)):
        started = time.perf_counter()
        action()
        taken.append(time.perf_counter() - started)
    return 1000 * statistics.median(taken[-times:])


def in_turns(*timers):
    """The median of each timer. They take turns, so that a change in the machine's load meets all of them."""
    rounds = [[timer() for timer in timers] for _ in range(ROUNDS)]
    return [statistics.median(side) for side in zip(*rounds, strict=True)]
