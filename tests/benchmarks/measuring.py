import operator
import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
from django.db import connection

from tests.support.installation import MANAGE

COMPARISONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt, "over": operator.gt}


def report(what, figure, unit, target="", detail=""):
    """`target` is like "at least 4"."""
    verdict = ""
    if target:
        comparison, _, bound = target.rpartition(" ")
        verdict = f"{'met' if COMPARISONS[comparison](figure, float(bound)) else 'MISSED'}: {target}"
    shown = f"{figure:,.0f}" if figure >= 100 or isinstance(figure, int) else f"{figure:.2f}"
    print(f"{what:56} {shown:>9} {unit:8} {verdict:24} {detail}", flush=True)


def seconds(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def sql(statement, parameters=None):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters)
        return cursor.fetchall() if cursor.description else None


def command(*args, **env):
    """Run a management command on this installation. Returns its seconds and its peak memory in MB."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, MANAGE, *map(str, args)], env=os.environ | env, stdout=subprocess.DEVNULL
    )
    # Sampled, since the kernel's own peak would include what the child had before it became the command.
    watched, peak = psutil.Process(process.pid), 0
    while process.poll() is None:
        time.sleep(0.05)
        with suppress(psutil.Error):
            peak = max(peak, watched.memory_info().rss)
    assert process.returncode == 0, args
    return time.perf_counter() - started, peak / 1e6
